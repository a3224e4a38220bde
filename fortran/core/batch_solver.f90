!> Solves a vector's width of kriging systems at once, one in each lane.
!>
!> Row i of a system is a(lane, 1:i, i). The rows are: n covariances, the drift functions, and the
!> right-hand sides, whose own corner holds the prior covariances. One LDL' sweep without
!> pivoting eliminates the first two groups (a Cholesky factorisation and its Schur complement,
!> without square roots), and leaves the error covariances in the corner.
!> Short systems are padded with identity rows, which change no bit of the result.
!>
!> The build makes a second module of this file, single_batch_solver, whose working precision `wp` is single.
module batch_solver
   use kinds, only: wp => dp, lanes
   implicit none(type, external)
   private
   public :: batch_t, start_batch, pad_lane, solve_batch

   !> The arrays are views of `storage`, aligned so that no vector straddles a cache line.
   type :: batch_t
      real(wp), allocatable :: storage(:)
      real(wp), pointer, contiguous :: a(:, :, :) => null()        !< (lane, column, row)
      real(wp), pointer, contiguous :: weights(:, :, :) => null()  !< (lane, row, right-hand side)
      real(wp), pointer, contiguous :: diagonal(:, :) => null()    !< (lane, row): the diagonal before elimination
      real(wp), pointer, contiguous :: inverse(:, :) => null()     !< (lane, row): the reciprocals of the pivots
      real(wp), pointer, contiguous :: scaled(:, :, :) => null()   !< work space: the two current rows of L
      real(wp), pointer, contiguous :: spare(:, :) => null()       !< (lane, any): work space for the caller
      !> The least pivot of a lane as a share of its size before elimination: 1 for independent
      !> data, 0 for a singular system, and below that for an indefinite one.
      real(wp) :: data_pivot(lanes), drift_pivot(lanes)
   end type batch_t

contains

   !> Allocate room for systems of up to `rows` rows in all, and for so many `spare` vectors.
   subroutine start_batch(batch, rows, rhs_count, spare)
      use, intrinsic :: iso_c_binding, only: c_intptr_t, c_loc
      type(batch_t), intent(out), target :: batch
      integer, intent(in) :: rows, rhs_count, spare
      integer, parameter :: line_bytes = 64, real_bytes = storage_size(1.0_wp)/8
      integer(c_intptr_t) :: address
      integer :: width, used

      ! The sweep overruns the last row by up to a block of four. An odd width spreads the rows over the cache's sets.
      width = ior(rows + 4, 1)
      allocate (batch%storage(lanes*(width*(width + rhs_count + 4) + spare) + line_bytes/real_bytes), source=0.0_wp)
      address = transfer(c_loc(batch%storage), address)
      used = int(modulo(-address, int(line_bytes, c_intptr_t)))/real_bytes
      batch%a(1:lanes, 1:width, 1:width) => batch%storage(used + 1:)
      used = used + size(batch%a)
      batch%weights(1:lanes, 1:width, 1:rhs_count) => batch%storage(used + 1:)
      used = used + size(batch%weights)
      batch%diagonal(1:lanes, 1:width) => batch%storage(used + 1:)
      used = used + size(batch%diagonal)
      batch%inverse(1:lanes, 1:width) => batch%storage(used + 1:)
      used = used + size(batch%inverse)
      batch%scaled(1:lanes, 1:2, 1:width) => batch%storage(used + 1:)
      used = used + size(batch%scaled)
      batch%spare(1:lanes, 1:spare) => batch%storage(used + 1:)
   end subroutine start_batch

   !> Make rows first..last of a lane those of the identity.
   subroutine pad_lane(batch, lane, first, last)
      type(batch_t), intent(inout) :: batch
      integer, intent(in) :: lane, first, last
      integer :: i
      do i = first, last
         batch%a(lane, :i - 1, i) = 0.0_wp
         batch%a(lane, i, i) = 1.0_wp
      end do
   end subroutine pad_lane

   !> Solve systems of n data and `drifts` drift rows. n must be even.
   !>
   !> Columns are eliminated in pairs. An odd drift row is first treated as one more right-hand side.
   subroutine solve_batch(batch, n, drifts, rhs_count)
      type(batch_t), intent(inout) :: batch
      integer, intent(in) :: n, drifts, rhs_count
      integer :: width, odd, paired, t

      width = size(batch%a, 2)
      odd = mod(drifts, 2)
      paired = n + drifts - odd
      call eliminate(width, paired, odd + rhs_count, batch%a, batch%diagonal, batch%inverse, batch%scaled)
      batch%diagonal(:, paired + 1) = batch%a(:, paired + 1, paired + 1)
      call reduce_corner(width, paired, odd + rhs_count, batch%a, batch%inverse)
      if (odd == 1) call eliminate_one(width, paired + 1, rhs_count, batch%a, batch%inverse)
      call measure_pivots(width, n, drifts, batch%a, batch%diagonal, batch%inverse, batch%data_pivot, batch%drift_pivot)
      do t = 1, rhs_count
         call substitute(width, n + drifts, n + drifts + t, batch%a, batch%inverse, batch%weights(:, :, t))
      end do
   end subroutine solve_batch

   !> Eliminate row j, which is the first of a corner that is reduced already.
   pure subroutine eliminate_one(width, j, rhs_count, a, inverse)
      integer, intent(in) :: width, j, rhs_count
      real(wp), intent(inout) :: a(lanes, width, width), inverse(lanes, width)
      integer :: t, u, l

      inverse(:, j) = 1.0_wp/a(:, j, j)
      do t = j + 1, j + rhs_count
         do u = j + 1, t
            !$omp simd
            do l = 1, lanes
               a(l, u, t) = a(l, u, t) - (a(l, j, t)*inverse(l, j))*a(l, j, u)
            end do
         end do
      end do
   end subroutine eliminate_one

   !> Left-looking LDL' of the first n columns, two at a time. Afterwards `a` holds L D, and `inverse` holds 1/D.
   !>
   !> Most of the time of a solve is spent here. Four rows of both columns are summed at once in scalars, which the
   !> compiler keeps in vector registers: p0 to p3 for column j, and q0 to q3 for column j + 1. `link` is L(j + 1, j).
   !> Padding moves a row between the three loops below, so each must subtract the same products in the same order.
   !> tests/engine/test_repeatability.py checks that they round alike.
   pure subroutine eliminate(width, n, rhs_count, a, diagonal, inverse, scaled)
      integer, intent(in) :: width, n, rhs_count
      real(wp), intent(inout) :: a(lanes, width, width), diagonal(lanes, width), inverse(lanes, width), &
                                 scaled(lanes, 2, width)
      real(wp) :: link(lanes), p0, p1, p2, p3, q0, q1, q2, q3
      integer :: i, j, k, l

      a(:, :n, n + rhs_count + 1) = 0.0_wp
      do j = 1, n, 2
         diagonal(:, j) = a(:, j, j)
         diagonal(:, j + 1) = a(:, j + 1, j + 1)
         ! First comes the two-by-two block on the diagonal.
         if (j > 1) then
            !$omp simd private(p0, p1, q1)
            do l = 1, lanes
               p0 = a(l, j, j)
               p1 = a(l, j, j + 1)
               q1 = a(l, j + 1, j + 1)
               do k = 1, j - 1
                  scaled(l, 1, k) = a(l, k, j)*inverse(l, k)
                  scaled(l, 2, k) = a(l, k, j + 1)*inverse(l, k)
                  p0 = p0 - a(l, k, j)*scaled(l, 1, k)
                  p1 = p1 - a(l, k, j + 1)*scaled(l, 1, k)
                  q1 = q1 - a(l, k, j + 1)*scaled(l, 2, k)
               end do
               a(l, j, j) = p0
               a(l, j, j + 1) = p1
               a(l, j + 1, j + 1) = q1
            end do
         end if
         !$omp simd
         do l = 1, lanes
            inverse(l, j) = 1.0_wp/a(l, j, j)
            link(l) = a(l, j, j + 1)*inverse(l, j)
            inverse(l, j + 1) = 1.0_wp/(a(l, j + 1, j + 1) - a(l, j, j + 1)*link(l))
         end do
         if (j == 1) then
            do i = 3, n + rhs_count
               a(:, 2, i) = a(:, 2, i) - a(:, 1, i)*link
            end do
            cycle
         end if
         ! Then come the rows below it, in fours.
         do i = j + 2, n + rhs_count - 2, 4
            !$omp simd private(p0, p1, p2, p3, q0, q1, q2, q3)
            do l = 1, lanes
               p0 = a(l, j, i)
               p1 = a(l, j, i + 1)
               p2 = a(l, j, i + 2)
               p3 = a(l, j, i + 3)
               q0 = a(l, j + 1, i)
               q1 = a(l, j + 1, i + 1)
               q2 = a(l, j + 1, i + 2)
               q3 = a(l, j + 1, i + 3)
               do k = 1, j - 1
                  p0 = p0 - a(l, k, i)*scaled(l, 1, k)
                  q0 = q0 - a(l, k, i)*scaled(l, 2, k)
                  p1 = p1 - a(l, k, i + 1)*scaled(l, 1, k)
                  q1 = q1 - a(l, k, i + 1)*scaled(l, 2, k)
                  p2 = p2 - a(l, k, i + 2)*scaled(l, 1, k)
                  q2 = q2 - a(l, k, i + 2)*scaled(l, 2, k)
                  p3 = p3 - a(l, k, i + 3)*scaled(l, 1, k)
                  q3 = q3 - a(l, k, i + 3)*scaled(l, 2, k)
               end do
               a(l, j, i) = p0
               a(l, j, i + 1) = p1
               a(l, j, i + 2) = p2
               a(l, j, i + 3) = p3
               a(l, j + 1, i) = q0 - p0*link(l)
               a(l, j + 1, i + 1) = q1 - p1*link(l)
               a(l, j + 1, i + 2) = q2 - p2*link(l)
               a(l, j + 1, i + 3) = q3 - p3*link(l)
            end do
         end do
         if (i > n + rhs_count) cycle
         !$omp simd private(p0, p1, q0, q1)
         do l = 1, lanes  ! One or two rows are left.
            p0 = a(l, j, i)
            p1 = a(l, j, i + 1)
            q0 = a(l, j + 1, i)
            q1 = a(l, j + 1, i + 1)
            do k = 1, j - 1
               p0 = p0 - a(l, k, i)*scaled(l, 1, k)
               q0 = q0 - a(l, k, i)*scaled(l, 2, k)
               p1 = p1 - a(l, k, i + 1)*scaled(l, 1, k)
               q1 = q1 - a(l, k, i + 1)*scaled(l, 2, k)
            end do
            a(l, j, i) = p0
            a(l, j, i + 1) = p1
            a(l, j + 1, i) = q0 - p0*link(l)
            a(l, j + 1, i + 1) = q1 - p1*link(l)
         end do
      end do
   end subroutine eliminate

   !> Find each lane's least relative pivot, among the data and among the drift rows.
   !> A drift row's pivot is compared with its size once the data are eliminated, since its diagonal starts at 0.
   pure subroutine measure_pivots(width, n, drifts, a, diagonal, inverse, data_pivot, drift_pivot)
      integer, intent(in) :: width, n, drifts
      real(wp), intent(in) :: a(lanes, width, width), diagonal(lanes, width), inverse(lanes, width)
      real(wp), intent(out) :: data_pivot(lanes), drift_pivot(lanes)
      real(wp), parameter :: failed = 1.0e30_wp
      real(wp) :: worst(lanes), whole(lanes), loss
      integer :: j, k, l

      worst = 1.0_wp
      do j = 1, n
         !$omp simd private(loss)
         do l = 1, lanes
            loss = diagonal(l, j)*inverse(l, j)
            worst(l) = max(worst(l), merge(loss, failed, loss > 0.0_wp))  ! A NaN fails too.
         end do
      end do
      data_pivot = 1.0_wp/worst

      worst = 1.0_wp
      do j = n + 1, n + drifts
         whole = diagonal(:, j)
         do k = 1, n
            !$omp simd
            do l = 1, lanes
               whole(l) = whole(l) - a(l, k, j)*a(l, k, j)*inverse(l, k)
            end do
         end do
         whole = whole*inverse(:, j)
         worst = max(worst, merge(whole, failed, whole > 0.0_wp))
      end do
      drift_pivot = 1.0_wp/worst
   end subroutine measure_pivots

   !> Take the eliminated rows out of the corner, which leaves the error covariances there.
   !>
   !> The lanes are the inner loop. With the sum over k inside, the compiler may vectorise that sum instead, and
   !> round its last terms differently from the others: the padding would then show in the result.
   pure subroutine reduce_corner(width, n, rhs_count, a, inverse)
      integer, intent(in) :: width, n, rhs_count
      real(wp), intent(inout) :: a(lanes, width, width)
      real(wp), intent(in) :: inverse(lanes, width)
      real(wp) :: rest(lanes)
      integer :: t, u, k, l

      do t = n + 1, n + rhs_count
         do u = n + 1, t
            rest = a(:, u, t)
            do k = 1, n
               !$omp simd
               do l = 1, lanes
                  rest(l) = rest(l) - (a(l, k, t)*inverse(l, k))*a(l, k, u)
               end do
            end do
            a(:, u, t) = rest
         end do
      end do
   end subroutine reduce_corner

   !> Find the weights w by back-substitution, two at a time, for the right-hand side in row `rhs_row`.
   pure subroutine substitute(width, n, rhs_row, a, inverse, w)
      integer, intent(in) :: width, n, rhs_row
      real(wp), intent(in) :: a(lanes, width, width), inverse(lanes, width)
      real(wp), intent(out) :: w(lanes, width)
      real(wp) :: upper(lanes), lower(lanes)
      integer :: j, k, l

      w(:, :n) = a(:, :n, rhs_row)
      if (mod(n, 2) == 1) then
         upper = w(:, n)*inverse(:, n)
         w(:, n) = upper
         do k = 1, n - 1
            !$omp simd
            do l = 1, lanes
               w(l, k) = w(l, k) - a(l, k, n)*upper(l)
            end do
         end do
      end if
      do j = n - mod(n, 2), 2, -2
         upper = w(:, j)*inverse(:, j)
         lower = (w(:, j - 1) - a(:, j - 1, j)*upper)*inverse(:, j - 1)
         w(:, j) = upper
         w(:, j - 1) = lower
         do k = j - 2, 1, -1
            !$omp simd
            do l = 1, lanes
               w(l, k) = (w(l, k) - a(l, k, j)*upper(l)) - a(l, k, j - 1)*lower(l)
            end do
         end do
      end do
   end subroutine substitute

end module batch_solver
