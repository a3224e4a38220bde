!> Simple kriging of one variable at points, in single precision, for the simulators that need no more.
!>
!> A vector then holds twice as many systems, and computing a covariance in every lane at once costs less than looking
!> it up in one. A system that single precision does not suit is left unsolved, for the kernel in kriging.f90.
module single_kriging
   use kinds, only: dp, sp, i8, lanes => single_lanes
   use covariance, only: model_t, nugget, spherical, exponential, gaussian, span
   use kriging, only: weigh
   use single_batch_solver, only: batch_t, start_batch, pad_lane, solve_batch
   implicit none(type, external)
   private
   public :: single_job_t, krige_in_single

   !> Each datum, and the target, must keep this share of its variance given those before it. Rounding then moves an
   !> estimate by up to about 1e-4 standard deviations.
   real(sp), parameter :: least_pivot = 2.0e-3_sp
   !> A neighbour this many ranges away has too few digits left for its distances from the others.
   real(sp), parameter :: farthest = 100.0_sp
   !> Points this close, in ranges, may be at one location for all that single precision can tell.
   real(dp), parameter :: resolution = 1.0e-4_dp
   !> A thread takes this many batches at a time.
   integer, parameter :: batches_in_a_run = 16

   !> The observations, the targets with their neighbours, and the results.
   type :: single_job_t
      real(dp), pointer, contiguous :: xyz(:, :) => null()        !< of each observation
      integer :: relative                                         !< so many of the first are offsets from the target
      real(dp), pointer, contiguous :: values(:, :) => null()     !< set of values, observation
      real(dp), pointer, contiguous :: targets(:, :) => null()
      integer, pointer, contiguous :: lists(:, :) => null(), counts(:) => null()  !< a negative count skips a target
      real(dp), pointer, contiguous :: estimates(:, :) => null()  !< set of values, target
      real(dp), pointer, contiguous :: variances(:) => null()
      real(dp), pointer, contiguous :: weights(:, :) => null()    !< neighbour, target; may be empty
      integer(i8), pointer, contiguous :: solved(:) => null()     !< 1 where the results were written, and otherwise 0
   end type single_job_t

   !> A model's structures other than the nugget, with a total sill of 1.
   type :: shapes_t
      real(dp) :: sill                        !< the model's own
      integer, allocatable :: types(:)
      real(sp), allocatable :: sills(:)
      real(sp), allocatable :: axes(:, :, :)
      !> A structure with the anisotropy of the one before it reuses those distances, times its stretch.
      logical, allocatable :: has_own_frame(:)
      real(sp), allocatable :: stretches(:)
      real(sp) :: closest                     !< in the first frame, the distance within which the nugget may count
   end type shapes_t

contains

   !> Solve what single precision can of a job. The model needs a structure besides its nugget.
   subroutine krige_in_single(model, job, threads)
      type(model_t), intent(in) :: model
      type(single_job_t), intent(in) :: job
      integer, intent(in) :: threads
      type(shapes_t) :: shapes

      shapes = shapes_of(model)
      !$omp parallel num_threads(threads) if(threads > 1 .and. size(job%counts) > lanes*batches_in_a_run)
      call krige_share(shapes, job)
      !$omp end parallel
   end subroutine krige_in_single

   !> The model in the form that the batches use.
   type(shapes_t) function shapes_of(model) result(shapes)
      type(model_t), intent(in) :: model
      integer, allocatable :: shaped(:)
      real(dp) :: frame(3, 3), stretch, zero_lag
      integer :: s

      shaped = pack([(s, s=1, size(model%types))], model%types /= nugget)
      shapes%sill = sum(model%sills)
      shapes%types = model%types(shaped)
      shapes%sills = real(model%sills(1, 1, shaped)/shapes%sill, sp)
      shapes%axes = real(model%axes(:, :, shaped), sp)
      allocate (shapes%has_own_frame(size(shaped)), source=.true.)
      allocate (shapes%stretches(size(shaped)), source=1.0_sp)
      frame = model%axes(:, :, shaped(1))
      do s = 2, size(shaped)
         associate (axes => model%axes(:, :, shaped(s)))
            stretch = norm2(axes)/norm2(frame)
            shapes%has_own_frame(s) = any(norm2(axes - stretch*frame, dim=1) > 1.0e-9_dp*norm2(axes, dim=1))
            if (shapes%has_own_frame(s)) then
               frame = axes
            else
               shapes%stretches(s) = real(stretch, sp)
            end if
         end associate
      end do

      zero_lag = 0.0_dp
      do s = 1, size(model%types)
         if (model%types(s) == nugget) zero_lag = 1/model%axes(1, 1, s)
      end do
      shapes%closest = real(resolution + zero_lag*norm2(model%axes(:, :, shaped(1))), sp)
   end function shapes_of

   !> One thread's part.
   subroutine krige_share(shapes, job)
      type(shapes_t), intent(in) :: shapes
      type(single_job_t), intent(in) :: job
      type(batch_t), target :: batch
      real(sp), pointer, contiguous :: lags(:, :), points(:, :), distances(:, :)
      real(sp) :: nearest(lanes), remotest(lanes)
      integer :: counts(lanes), most, first, used, rows, lane

      most = size(job%lists, 1) + 2
      call start_batch(batch, most, 1, spare=(4 + 3*size(shapes%types))*most)
      distances => batch%spare(:, :most)
      lags => batch%spare(:, most + 1:4*most)
      points => batch%spare(:, 4*most + 1:)
      !$omp do schedule(dynamic, batches_in_a_run)
      do first = 1, size(job%counts), lanes
         used = min(lanes, size(job%counts) - first + 1)
         counts = 0
         counts(:used) = max(job%counts(first:first + used - 1), 0)
         job%solved(first:first + used - 1) = 0
         if (all(job%counts(first:first + used - 1) < 0)) cycle
         rows = max(maxval(counts), 2)
         rows = rows + mod(rows, 2)  ! the batch solver eliminates rows in pairs

         do lane = 1, lanes
            call gather_lags(job, min(first + lane - 1, size(job%counts)), lane, counts(lane), rows, lags)
         end do
         call fill_matrices(shapes, most, rows, counts, lags, points, distances, size(batch%a, 2), batch%a, nearest, remotest)
         do lane = 1, lanes
            if (counts(lane) == rows) cycle
            call pad_lane(batch, lane, counts(lane) + 1, rows)
            batch%a(lane, counts(lane) + 1:rows, rows + 1) = 0.0_sp
         end do
         call solve_batch(batch, rows, 0, 1)

         do lane = 1, used
            associate (t => first + lane - 1, variance => batch%a(lane, rows + 1, rows + 1))
               if (job%counts(t) < 0 .or. nearest(lane) < shapes%closest .or. remotest(lane) > farthest) cycle
               if (.not. (batch%data_pivot(lane) > least_pivot .and. variance > least_pivot)) cycle
               job%solved(t) = 1
               job%variances(t) = shapes%sill*variance
               call apply_weights(job, t, lane, counts(lane), batch%weights)
            end associate
         end do
      end do
      !$omp end do nowait
   end subroutine krige_share

   !> Put the separations of a target's n neighbours from it into a lane. The target itself follows the padded rows.
   pure subroutine gather_lags(job, t, lane, n, rows, lags)
      type(single_job_t), intent(in) :: job
      integer, intent(in) :: t, lane, n, rows
      real(sp), intent(inout) :: lags(lanes, 3, rows + 1)
      real(dp) :: origins(3, 0:1)
      integer :: i

      origins(:, 0) = 0.0_dp
      origins(:, 1) = job%targets(1:3, t)
      call gather(n, job%lists(:, t), size(job%xyz, 2), job%xyz, job%relative, origins, lane, lags)
      do i = n + 1, rows + 1
         lags(lane, :, i) = 0.0_sp
      end do
   end subroutine gather_lags

   !> The loop of gather_lags. Its arrays have explicit shapes, and it has no branch.
   pure subroutine gather(n, list, observations, xyz, relative, origins, lane, lags)
      integer, intent(in) :: n, list(n), observations, relative, lane
      real(dp), intent(in) :: xyz(3, observations), origins(3, 0:1)
      real(sp), intent(inout) :: lags(lanes, 3, n)
      integer :: i
      !GCC$ novector
      do i = 1, n
         lags(lane, :, i) = real(xyz(:, list(i)) - origins(:, merge(1, 0, list(i) > relative)), sp)
      end do
   end subroutine gather

   !> Fill the correlations among the points of every lane. Also find how near to each other, in the first frame, and
   !> how far from the target, in any, the points of each lane come.
   pure subroutine fill_matrices(shapes, most, rows, counts, lags, points, distances, width, a, nearest, remotest)
      type(shapes_t), intent(in) :: shapes
      integer, intent(in) :: most, rows, counts(lanes), width
      real(sp), intent(in) :: lags(lanes, 3, most)
      real(sp), intent(inout) :: points(lanes, 3, most, size(shapes%types)), distances(lanes, most), a(lanes, width, width)
      real(sp), intent(out) :: nearest(lanes), remotest(lanes)
      real(sp) :: in_row(lanes)
      integer :: s, i

      remotest = 0.0_sp
      do s = 1, size(shapes%types)
         if (shapes%has_own_frame(s)) call to_frame(shapes%axes(:, :, s), rows + 1, lags, points(:, :, :, s), remotest)
      end do
      nearest = huge(nearest)
      do i = 1, rows + 1
         a(:, :i - 1, i) = 0.0_sp
         do s = 1, size(shapes%types)
            if (shapes%has_own_frame(s)) then
               ! Padding lies on the target, and must not count as near it.
               if (i > rows) call move_padding(rows, counts, points(:, :, :, s))
               call distances_to_last(i, points(:, :, :, s), distances, in_row)
               if (s == 1) nearest = min(nearest, merge(in_row, nearest, i <= counts .or. i > rows))
            end if
            call add_structure(shapes%types(s), shapes%sills(s), shapes%stretches(s), lanes*(i - 1), distances, a(:, :, i))
         end do
         a(:, i, i) = 1.0_sp
      end do
   end subroutine fill_matrices

   !> Put the padded points of each lane a range away from the target.
   pure subroutine move_padding(rows, counts, points)
      integer, intent(in) :: rows, counts(lanes)
      real(sp), intent(inout) :: points(lanes, 3, rows)
      integer :: i
      do i = minval(counts) + 1, rows
         points(:, 1, i) = merge(points(:, 1, i), 1.0_sp, i <= counts)
      end do
   end subroutine move_padding

   !> Turn n separations in each lane into a structure's frame, and raise `remotest` to their largest coordinate there.
   pure subroutine to_frame(axes, n, lags, points, remotest)
      integer, intent(in) :: n
      real(sp), intent(in) :: axes(3, 3), lags(lanes, 3, n)
      real(sp), intent(out) :: points(lanes, 3, n)
      real(sp), intent(inout) :: remotest(lanes)
      integer :: i, axis, l

      do axis = 1, 3
         !$omp simd
         do l = 1, lanes
            do i = 1, n
               points(l, axis, i) = axes(1, axis)*lags(l, 1, i) + axes(2, axis)*lags(l, 2, i) + axes(3, axis)*lags(l, 3, i)
               remotest(l) = max(remotest(l), abs(points(l, axis, i)))
            end do
         end do
      end do
   end subroutine to_frame

   !> The distances from the last of n points in each lane to those before it, and the least of them.
   pure subroutine distances_to_last(n, points, distances, least)
      integer, intent(in) :: n
      real(sp), intent(in) :: points(lanes, 3, n)
      real(sp), intent(out) :: distances(lanes, n), least(lanes)
      real(sp) :: x, y, z, distance, shortest
      integer :: j, l

      least = huge(least)
      if (n < 2) return
      !$omp simd private(x, y, z, distance, shortest)
      do l = 1, lanes
         x = points(l, 1, n)
         y = points(l, 2, n)
         z = points(l, 3, n)
         shortest = huge(shortest)
         do j = 1, n - 1
            distance = sqrt((points(l, 1, j) - x)**2 + (points(l, 2, j) - y)**2 + (points(l, 3, j) - z)**2)
            distances(l, j) = distance
            shortest = min(shortest, distance)
         end do
         least(l) = shortest
      end do
   end subroutine distances_to_last

   !> Add a structure's covariances at some stretched distances to c.
   !> n is a whole number of vectors. The formulas are those of `correlate`, in covariance.f90.
   pure subroutine add_structure(structure_type, sill, stretch, n, distances, c)
      integer, intent(in) :: structure_type, n
      real(sp), intent(in) :: sill, stretch, distances(n)
      real(sp), intent(inout) :: c(n)
      real(sp) :: r
      integer :: i

      select case (structure_type)
      case (spherical)
         !$omp simd private(r)
         do i = 1, n
            r = min(stretch*distances(i), 1.0_sp)
            c(i) = c(i) + sill*(1.0_sp - r*(1.5_sp - 0.5_sp*r*r))
         end do
      case (exponential)
         !$omp simd
         do i = 1, n
            c(i) = c(i) + sill*decay(stretch*distances(i))
         end do
      case (gaussian)
         !$omp simd
         do i = 1, n
            c(i) = c(i) + sill*decay((stretch*distances(i))**2)
         end do
      case default  ! This is the cubic.
         !$omp simd private(r)
         do i = 1, n
            r = min(stretch*distances(i), 1.0_sp)
            c(i) = c(i) + sill*(1.0_sp - r)**4*(1.0_sp + r*(4.0_sp + r*(3.0_sp + 0.75_sp*r)))
         end do
      end select
   end subroutine add_structure

   !> exp(-3 r) for r >= 0, by the method of `decay` in covariance.f90. It levels off at 1e-8.
   elemental real(sp) function decay(r)
      real(sp), intent(in) :: r
      integer :: k
      real(dp), parameter :: ln2 = log(2.0_dp)
      real(sp), parameter :: t(0:6) = [(real(ln2**k/gamma(k + 1.0_dp), sp), k=0, 6)]
      real(sp), parameter :: rounder = 1.5_sp*2.0_sp**23 + 127.0_sp
      integer, parameter :: mantissa_bits = 23
      real(sp) :: x, whole, f, f2

      x = real(-3.0_dp/ln2, sp)*min(r, 6.0_sp)
      whole = x + rounder
      f = x - (whole - rounder)
      f2 = f*f
      decay = (t(0) + t(1)*f) + f2*((t(2) + t(3)*f) + f2*((t(4) + t(5)*f) + f2*t(6)))
      decay = decay*transfer(shiftl(transfer(whole, 0), mantissa_bits), 0.0_sp)
   end function decay

   !> Store a lane's estimates, and its weights if they are wanted.
   subroutine apply_weights(job, t, lane, n, lane_weights)
      type(single_job_t), intent(in) :: job
      integer, intent(in) :: t, lane, n
      real(sp), intent(in) :: lane_weights(lanes, n)
      real(dp) :: weights(span)

      weights(:n) = lane_weights(lane, :)
      call weigh(n, job%lists(:, t), weights, size(job%values, 1), size(job%values, 2), job%values, job%estimates(:, t))
      if (size(job%weights) > 0) job%weights(:n, t) = weights(:n)
   end subroutine apply_weights

end module single_kriging
