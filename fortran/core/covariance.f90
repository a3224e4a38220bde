!> Nested covariance models of one or several variables, evaluated a vector at a time.
!>
!> Each structure has a frame in which it is isotropic, so its correlation is a function of a plain distance.
!> The formula of every structure type is in `correlate`.
module covariance
   use kinds, only: dp, i64, padded
   use geometry, only: transform, transform_all, principal_axes
   implicit none(type, external)
   private
   public :: model_t, support_t, support, place_support, turned_axes, block_variances
   public :: correlate, covariances_to, covariance_table, span
   public :: nugget, spherical, exponential, gaussian, power

   !> The structure types are numbered as in par files, and as StructureType in engine/covariance.py.
   integer, parameter :: nugget = 0, spherical = 1, exponential = 2, gaussian = 3, power = 4, &
                         hole_effect = 5, cubic = 6
   !> The most points that covariances_to takes at once, which is also the largest system of the batched kernel.
   integer, parameter :: span = 384
   !> The most points that correlate takes at once.
   integer, parameter :: longest = 2*span
   !> A block is small if all of its points are within this share of the range from its centre.
   real(dp), parameter :: small_block = 0.05_dp
   real(dp), parameter :: pi = acos(-1.0_dp)

   !> In the frame of axes(:, :, s), structure s has range 1; a nugget reaches as far as zero lag does.
   type :: model_t
      integer, allocatable :: types(:)         !< the type of each structure
      real(dp), allocatable :: axes(:, :, :)   !< (3, 3, structure): the scaled axes of its frame, as columns
      real(dp), allocatable :: exponents(:)    !< read only for a power structure
      real(dp), allocatable :: sills(:, :, :)  !< (variable, variable, structure)
   end type model_t

   !> The points that stand for a target, about its centre, in the frame of each structure.
   type :: support_t
      real(dp), allocatable :: points(:, :, :)  !< (axis, point, structure)
   end type support_t

contains

   !> The support whose points lie at offsets(:, point) from a target's centre.
   pure type(support_t) function support(model, offsets)
      type(model_t), intent(in) :: model
      real(dp), intent(in) :: offsets(:, :)
      allocate (support%points(3, size(offsets, 2), size(model%types)))
      call place_support(model, offsets, support)
   end function support

   !> Put the points of a support into the frames of a model.
   pure subroutine place_support(model, offsets, block)
      type(model_t), intent(in) :: model
      real(dp), intent(in) :: offsets(:, :)
      type(support_t), intent(inout) :: block
      integer :: s, p
      do s = 1, size(model%types)
         do p = 1, size(offsets, 2)
            block%points(1:3, p, s) = transform(model%axes(:, :, s), offsets(1:3, p))
         end do
      end do
   end subroutine place_support

   !> The axes of a model's structures if each keeps its ranges, and all take these angles.
   pure subroutine turned_axes(model, angles, axes)
      type(model_t), intent(in) :: model
      real(dp), intent(in) :: angles(3)
      real(dp), intent(out) :: axes(3, 3, size(model%types))
      real(dp) :: directions(3, 3)
      integer :: s, axis

      directions = principal_axes(angles)
      do s = 1, size(model%types)
         do axis = 1, 3
            axes(:, axis, s) = directions(:, axis)*sqrt(sum(model%axes(1:3, axis, s)**2))
         end do
      end do
   end subroutine turned_axes

   !> The variance of a block under a model of one variable that is turned to each set of angles in turn. It is the
   !> mean covariance, without the nugget, over the `lags` between the block's points, which have these `shares`.
   subroutine block_variances(model, lags, shares, orientation, threads, variances)
      type(model_t), intent(in) :: model
      real(dp), intent(in), contiguous :: lags(:, :), shares(:), orientation(:, :)
      integer, intent(in) :: threads
      real(dp), intent(out), contiguous :: variances(:)
      integer, parameter :: worth_threads = 256
      real(dp), parameter :: origin(3, 1) = 0.0_dp
      real(dp) :: axes(3, 3, size(model%types)), part(span, 3), moved(span, 3), rho(span)
      integer :: t, start, n, s

      !$omp parallel do private(axes, part, moved, rho, start, n, s) &
      !$omp num_threads(threads) if(threads > 1 .and. size(variances) > worth_threads)
      do t = 1, size(variances)
         call turned_axes(model, orientation(:, t), axes)
         variances(t) = 0.0_dp
         do start = 0, size(shares) - 1, span
            n = min(span, size(shares) - start)
            part(:n, :) = lags(start + 1:start + n, :)
            part(n + 1:padded(n), :) = 0.0_dp
            do s = 1, size(model%types)
               if (model%types(s) == nugget) cycle
               call transform_all(axes(:, :, s), span, padded(n), part, moved)
               call correlate(model, s, padded(n), moved(:, 1), moved(:, 2), moved(:, 3), 1, origin, rho)
               variances(t) = variances(t) + model%sills(1, 1, s)*dot_product(shares(start + 1:start + n), rho(:n))
            end do
         end do
      end do
   end subroutine block_variances

   !> Fill c(observation, variable, target) with covariances, for any number of observations and targets.
   subroutine covariance_table(model, xyz, variable, offsets, targets, threads, c)
      type(model_t), intent(in) :: model
      real(dp), intent(in), contiguous :: xyz(:, :), offsets(:, :), targets(:, :)
      integer, intent(in), contiguous :: variable(:)
      integer, intent(in) :: threads
      real(dp), intent(out), contiguous :: c(:, :, :)
      type(support_t) :: points
      integer, parameter :: worth_threads = 20000
      integer :: t, start
      logical :: threaded

      points = support(model, offsets)
      threaded = threads > 1 .and. size(c, kind=i64)*size(offsets, 2) > worth_threads
      !$omp parallel do collapse(2) num_threads(threads) if(threaded)
      do t = 1, size(targets, 2)
         do start = 0, size(variable) - 1, span
            block
               real(dp) :: lags(span, 3), part(span, size(c, 2))
               integer :: n, i
               n = min(span, size(variable) - start)
               do i = 1, n
                  lags(i, :) = xyz(1:3, start + i) - targets(1:3, t)
               end do
               call covariances_to(model, points, n, lags, variable(start + 1:start + n), part)
               c(start + 1:start + n, :, t) = part(:n, :)
            end block
         end do
      end do
   end subroutine covariance_table

   !> Covariances c(i, t) between n observations, given by their lags from a target's centre, and
   !> the first size(c, 2) variables on the target's support. Block averages hold no nugget.
   pure subroutine covariances_to(model, block, n, lags, variable, c)
      type(model_t), intent(in) :: model
      type(support_t), intent(in) :: block
      integer, intent(in) :: n, variable(n)
      real(dp), intent(in) :: lags(span, 3)
      real(dp), intent(inout), contiguous :: c(:, :)
      real(dp) :: distinct(span, 3), moved(span, 3), rho(span)
      integer :: location_of(span), locations, points, s, t, i

      points = size(block%points, 2)
      if (size(model%sills, 1) == 1) then
         locations = n
         distinct(:n, :) = lags(:n, :)
      else
         locations = 0
         ! The variables of one sample come together, and share their correlations.
         do i = 1, n
            if (i == 1 .or. any(lags(i, :) /= lags(max(i - 1, 1), :))) locations = locations + 1
            distinct(locations, :) = lags(i, :)
            location_of(i) = locations
         end do
      end if
      distinct(locations + 1:padded(locations), :) = 0.0_dp

      c(:n, :) = 0.0_dp
      do s = 1, size(model%types)
         if (model%types(s) == nugget .and. points > 1) cycle
         call transform_all(model%axes(:, :, s), span, padded(locations), distinct, moved)
         call correlate(model, s, padded(locations), moved(:, 1), moved(:, 2), moved(:, 3), &
                        points, block%points(:, :, s), rho)
         if (size(model%sills, 1) == 1) then
            c(:n, 1) = c(:n, 1) + (model%sills(1, 1, s)/points)*rho(:n)
         else
            do t = 1, size(c, 2)
               do i = 1, n
                  c(i, t) = c(i, t) + model%sills(variable(i), t, s)*(1.0_dp/points)*rho(location_of(i))
               end do
            end do
         end if
      end do
   end subroutine covariances_to

   !> For each of n locations, sum structure s's correlations with m points. All are in the structure's frame.
   !> A power structure has no sill, and gives minus its variogram.
   !>
   !> A caller whose result must not depend on a point's position in x, y and z pads n to whole vectors: the compiler
   !> may call the C library's vector cos and pow, which round differently from the scalar ones of a remainder loop.
   pure subroutine correlate(model, s, n, x, y, z, m, points, rho)
      type(model_t), intent(in) :: model
      integer, intent(in) :: s, n, m
      real(dp), intent(in) :: x(n), y(n), z(n), points(3, m)
      real(dp), intent(out) :: rho(n)
      real(dp) :: px, py, pz, r, half_exponent, distance(longest)
      integer :: i, p

      if (model%types(s) == exponential .and. m > 2) then
         if (all(squared(points(1, :), points(2, :), points(3, :)) < small_block**2)) then
            call decay_over_small_block(n, x, y, z, m, points, rho)
            return
         end if
      end if
      rho = 0.0_dp
      half_exponent = 0.5_dp*model%exponents(s)
      do p = 1, m
         px = points(1, p)
         py = points(2, p)
         pz = points(3, p)
         select case (model%types(s))
         case (spherical)
            !$omp simd private(r)
            do i = 1, n
               r = sqrt(min(squared(x(i) - px, y(i) - py, z(i) - pz), 1.0_dp))
               rho(i) = rho(i) + (1.0_dp - r*(1.5_dp - 0.5_dp*r*r))
            end do
         case (exponential)
            ! There are two loops, because two short chains of dependent operations overlap better than a long one.
            !$omp simd
            do i = 1, n
               distance(i) = sqrt(squared(x(i) - px, y(i) - py, z(i) - pz))
            end do
            !$omp simd
            do i = 1, n
               rho(i) = rho(i) + decay(distance(i))
            end do
         case (gaussian)
            !$omp simd
            do i = 1, n
               rho(i) = rho(i) + decay(squared(x(i) - px, y(i) - py, z(i) - pz))
            end do
         case (cubic)
            !$omp simd private(r)
            do i = 1, n
               r = sqrt(min(squared(x(i) - px, y(i) - py, z(i) - pz), 1.0_dp))
               rho(i) = rho(i) + (1.0_dp - r*r*(7.0_dp - r*(8.75_dp - r*r*(3.5_dp - 0.75_dp*r*r))))
            end do
         case (power)
            rho = rho - squared(x - px, y - py, z - pz)**half_exponent
         case (hole_effect)
            rho = rho + cos(pi*sqrt(squared(x - px, y - py, z - pz)))
         case default  ! This is the nugget.
            rho = rho + merge(1.0_dp, 0.0_dp, squared(x - px, y - py, z - pz) < 1.0_dp)
         end select
      end do
   end subroutine correlate

   !> The exponential's sum over points that are all near the origin. The distance to each differs
   !> little from that to the origin, so a short series gives the ratio of their correlations to 1e-13.
   pure subroutine decay_over_small_block(n, x, y, z, m, points, rho)
      integer, intent(in) :: n, m
      real(dp), intent(in) :: x(n), y(n), z(n), points(3, m)
      real(dp), intent(out) :: rho(n)
      integer :: i, p
      ! These are the coefficients of the Taylor series of exp(-3 d).
      real(dp), parameter :: taylor(0:8) = [((-3.0_dp)**p/gamma(p + 1.0_dp), p=0, 8)]
      real(dp) :: to_origin(longest), d, d2

      rho = 0.0_dp
      to_origin(:n) = sqrt(squared(x, y, z))
      do p = 1, m
         !$omp simd private(d, d2)
         do i = 1, n
            d = sqrt(squared(x(i) - points(1, p), y(i) - points(2, p), z(i) - points(3, p))) - to_origin(i)
            d2 = d*d
            rho(i) = (rho(i) + d*(taylor(1) + taylor(2)*d)) &
                     + (d2*d)*((taylor(3) + taylor(4)*d) + d2*((taylor(5) + taylor(6)*d) + d2*(taylor(7) + taylor(8)*d)))
         end do
      end do
      ! The constant term, 1, was left out of each of the m series.
      rho = (rho + m)*decay(to_origin(:n))
   end subroutine decay_over_small_block

   !> The squared length of a vector.
   elemental real(dp) function squared(x, y, z)
      real(dp), intent(in) :: x, y, z
      squared = x*x + y*y + z*z
   end function squared

   !> exp(-3 r) for r >= 0, to 1e-14 of its value. Unlike the intrinsic it vectorises on every
   !> platform. It levels off at 1e-35, which keeps slow subnormal numbers out of the solver.
   !>
   !> It is computed as 2**x, where x is a whole number plus a fraction f: a series gives 2**f, and the whole number
   !> goes straight into the exponent's bits.
   elemental real(dp) function decay(r)
      real(dp), intent(in) :: r
      integer :: k
      real(dp), parameter :: ln2 = log(2.0_dp)
      real(dp), parameter :: t(0:11) = [(ln2**k/gamma(k + 1.0_dp), k=0, 11)]  ! the Taylor series of 2**f
      ! Adding this leaves the nearest whole number, with the exponent's bias, in the low bits.
      real(dp), parameter :: rounder = 1.5_dp*2.0_dp**52 + 1023.0_dp
      real(dp), parameter :: farthest = 27.0_dp
      integer, parameter :: mantissa_bits = 52
      real(dp) :: x, whole, f, f2, f4, series

      x = (-3.0_dp/ln2)*min(r, farthest)
      whole = x + rounder
      f = x - (whole - rounder)
      f2 = f*f
      f4 = f2*f2
      series = (t(8) + t(9)*f) + f2*(t(10) + t(11)*f)
      series = ((t(4) + t(5)*f) + f2*(t(6) + t(7)*f)) + f4*series
      series = ((t(0) + t(1)*f) + f2*(t(2) + t(3)*f)) + f4*series
      decay = series*transfer(shiftl(transfer(whole, 0_i64), mantissa_bits), 0.0_dp)
   end function decay

end module covariance
