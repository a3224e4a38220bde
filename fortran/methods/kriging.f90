!> The kriging kernel: from lists of neighbours to estimates, error covariances and weights.
module kriging
   use kinds, only: dp, i8, i64, lanes, nan
   use covariance, only: span, power
   use covariance_cache, only: cache_t, start_cache, admit
   use batch_solver, only: batch_t, start_batch, pad_lane, solve_batch
   use rank_solver, only: solve_by_rank, singular_pivot, doubtful_pivot, wild_weights
   use kriging_system, only: system_t, drift_count, fill_border
   implicit none(type, external)
   private
   public :: job_t, krige_targets

   !> Bits of a target's status.
   integer(i8), parameter :: stabilised = 1, redundant_drift = 2, impossible_drift = 4
   integer, parameter :: share = 256
   real(dp), parameter :: weak_drift = 1.0e-8_dp

   !> Targets with a negative count are passed over.
   type :: job_t
      real(dp), pointer, contiguous :: targets(:, :) => null(), external(:, :) => null()
      integer, pointer, contiguous :: lists(:, :) => null(), counts(:) => null()
      real(dp), pointer, contiguous :: values(:, :) => null()        !< set of values, observation
      real(dp), pointer, contiguous :: estimates(:, :, :) => null()  !< set of values, variable, target
      real(dp), pointer, contiguous :: errors(:, :, :) => null()     !< variable, variable, target
      real(dp), pointer, contiguous :: weights(:, :, :) => null()    !< neighbour, variable, target; may be empty
      real(dp), pointer, contiguous :: overlap(:, :) => null()       !< covariance of estimate and truth; may be empty
      integer(i8), pointer, contiguous :: status(:) => null()
   end type job_t

   type :: worker_t
      type(cache_t) :: cache
      type(batch_t) :: batch
      integer :: waiting = 0, target(lanes)
      real(dp) :: lift(lanes)
      real(dp), allocatable :: border(:, :, :), f0(:, :, :), w(:, :)
      logical, allocatable :: feasible(:)
   end type worker_t

contains

   !> No count may exceed `span`.
   subroutine krige_targets(system, job, threads)
      type(system_t), intent(in) :: system
      type(job_t), intent(in) :: job
      integer, intent(in) :: threads
      integer :: largest, turn

      largest = max(1, maxval(job%counts))
      turn = merge(share, 2*lanes, largest <= 96)
      !$omp parallel num_threads(threads) if(threads > 1 .and. size(job%counts) > turn)
      call krige_share(system, job, largest, turn)
      !$omp end parallel
   end subroutine krige_targets

   !> One thread's part. As a block of the parallel region, gfortran would never free its work arrays.
   subroutine krige_share(system, job, largest, turn)
      type(system_t), intent(in) :: system
      type(job_t), intent(in) :: job
      integer, intent(in) :: largest, turn
      type(worker_t), target :: worker
      integer :: start, t, drifts, sides

      drifts = drift_count(system)
      sides = size(system%prior, 1)
      call start_cache(worker%cache, system%model, largest)
      call start_batch(worker%batch, largest + 1 + drifts + sides, sides)
      allocate (worker%border(largest, drifts + sides, lanes), worker%f0(drifts, sides, lanes), &
                worker%w(largest, sides), worker%feasible(sides))
      !$omp do schedule(dynamic)
      do start = 1, size(job%counts), turn
         do t = start, min(start + turn - 1, size(job%counts))
            if (job%counts(t) < 0) cycle
            call enter(system, job, worker, t)
            if (worker%waiting == lanes) call solve_waiting(system, job, worker)
         end do
      end do
      !$omp end do nowait
      if (worker%waiting > 0) call solve_waiting(system, job, worker)
   end subroutine krige_share

   !> Put a target's system into the next free lane.
   subroutine enter(system, job, worker, t)
      type(system_t), intent(in) :: system
      type(job_t), intent(in) :: job
      type(worker_t), intent(inout) :: worker
      integer, intent(in) :: t
      integer :: slots(span), rows(span), n, lane, i

      worker%waiting = worker%waiting + 1
      lane = worker%waiting
      worker%target(lane) = t
      n = job%counts(t)
      worker%lift(lane) = 0.0_dp
      if (size(system%places) > 0) then
         do i = 1, n
            slots(i) = system%places(job%lists(i, t))
         end do
         if (maxval(slots(:n)) < huge(1)) then
            rows(:n) = -slots(:n)
            call copy_matrix(n, slots, rows, -size(system%lattice)/2, size(system%lattice)/2, system%lattice, &
                             lane, size(worker%batch%a, 2), worker%batch%a)
            worker%border(:n, 1, lane) = 1.0_dp  ! the only drift that a lattice takes is an unknown mean
            do i = 1, n
               worker%border(i, size(worker%border, 2), lane) = system%lattice(slots(i) + size(system%lattice)/2 + 1)
            end do
            worker%f0(:, :, lane) = 1.0_dp
            return
         end if
      end if
      call admit(worker%cache, system%model, system%xyz, system%variable, n, job%lists(:, t), slots)
      rows(:n) = (slots(:n) - 1)*worker%cache%capacity
      call copy_matrix(n, slots, rows, 1, worker%cache%capacity**2, worker%cache%table, &
                       lane, size(worker%batch%a, 2), worker%batch%a)
      call fill_border(system, job%targets(:, t), job%external(:, t), job%lists(:n, t), &
                       worker%border(:, :, lane), worker%f0(:, :, lane))
      if (any(system%model%types == power)) call lift_matrix(worker, lane, n, size(system%means, 2))
   end subroutine enter

   !> Entry (i, j) is table(rows(i) + slots(j)). Rows go in fours, so that one look-up of a slot serves four entries.
   pure subroutine copy_matrix(n, slots, rows, low, high, table, lane, width, a)
      integer, intent(in) :: n, slots(n), rows(n), low, high, lane, width
      real(dp), intent(in) :: table(0:high - low)
      real(dp), intent(inout) :: a(lanes, width, width)
      integer :: i, j
      integer(i64) :: r0, r1, r2, r3

      do i = 1, n, 4
         r0 = rows(i) - low
         r1 = rows(min(i + 1, n)) - low
         r2 = rows(min(i + 2, n)) - low
         r3 = rows(min(i + 3, n)) - low
         !GCC$ novector
         do j = 1, min(i + 3, n)
            a(lane, j, i) = table(slots(j) + r0)
            a(lane, j, i + 1) = table(slots(j) + r1)
            a(lane, j, i + 2) = table(slots(j) + r2)
            a(lane, j, i + 3) = table(slots(j) + r3)
         end do
      end do
   end subroutine copy_matrix

   !> A power structure has no covariance. Adding a multiple of F F' for the unknown means makes its
   !> matrix positive definite and changes no weight; the corner is corrected in close_lane.
   subroutine lift_matrix(worker, lane, n, means)
      type(worker_t), intent(inout) :: worker
      integer, intent(in) :: lane, n, means
      integer :: i, l

      associate (a => worker%batch%a, f => worker%border(:, :, lane), lift => worker%lift(lane))
         do i = 1, n
            lift = max(lift, 4.0_dp*maxval(abs(a(lane, :i, i))))
         end do
         do l = 1, means
            do i = 1, n
               a(lane, :i, i) = a(lane, :i, i) + lift*f(i, l)*f(:i, l)
            end do
         end do
      end associate
   end subroutine lift_matrix

   subroutine solve_waiting(system, job, worker)
      type(system_t), intent(in) :: system
      type(job_t), intent(in) :: job
      type(worker_t), intent(inout) :: worker
      integer :: rows, drifts, sides, lane

      drifts = size(worker%f0, 1)
      sides = size(worker%f0, 2)
      rows = 0
      do lane = 1, worker%waiting
         rows = max(rows, job%counts(worker%target(lane)))
      end do
      rows = rows + mod(rows + drifts, 2)
      do lane = 1, worker%waiting
         call close_lane(system, worker, lane, job%counts(worker%target(lane)), rows, job%status(worker%target(lane)))
      end do
      do lane = worker%waiting + 1, lanes
         call pad_lane(worker%batch, lane, 1, rows + drifts + sides)
      end do
      call solve_batch(worker%batch, rows, drifts, sides)
      do lane = 1, worker%waiting
         call collect(system, job, worker, lane, rows + drifts)
      end do
      worker%waiting = 0
   end subroutine solve_waiting

   !> Pad a lane's n data rows to `rows`, and add the drift and right-hand sides below them.
   subroutine close_lane(system, worker, lane, n, rows, status)
      type(system_t), intent(in) :: system
      type(worker_t), intent(inout) :: worker
      integer, intent(in) :: lane, n, rows
      integer(i8), intent(out) :: status
      integer :: drifts, means, l, t, u

      drifts = size(worker%f0, 1)
      means = size(system%means, 2)
      status = 0
      call pad_lane(worker%batch, lane, n + 1, rows)
      associate (a => worker%batch%a, f0 => worker%f0)
         do l = 1, size(worker%border, 2)
            a(lane, :n, rows + l) = worker%border(:n, l, lane)
            do u = n + 1, rows + l
               a(lane, u, rows + l) = 0.0_dp
            end do
         end do
         do t = 1, size(f0, 2)
            a(lane, rows + 1:rows + drifts, rows + drifts + t) = f0(:, t, lane)
            do u = 1, t
               a(lane, rows + drifts + u, rows + drifts + t) = system%prior(u, t) &
                  - worker%lift(lane)*dot_product(f0(:means, u, lane), f0(:means, t, lane))
            end do
         end do
         do l = 1, drifts  ! a function that is zero at every neighbour takes no part
            if (any(worker%border(:n, l, lane) /= 0.0_dp)) cycle
            a(lane, rows + l, rows + l) = -1.0_dp
            status = redundant_drift
         end do
      end associate
   end subroutine close_lane

   !> Take a lane's solution if it is sound, and otherwise solve its system again with care.
   subroutine collect(system, job, worker, lane, corner)
      type(system_t), intent(in) :: system
      type(job_t), intent(in) :: job
      type(worker_t), intent(inout) :: worker
      integer, intent(in) :: lane, corner
      integer :: t, n, side, other, l
      logical :: sound

      t = worker%target(lane)
      n = job%counts(t)
      worker%w(:n, :) = worker%batch%weights(lane, :n, :)
      sound = worker%batch%data_pivot(lane) > singular_pivot .and. worker%batch%drift_pivot(lane) > weak_drift
      if (sound .and. worker%batch%data_pivot(lane) < doubtful_pivot) then
         do side = 1, size(worker%w, 2)
            sound = sound .and. sum(abs(worker%w(:n, side))*system%scale(system%variable(job%lists(:n, t)))) &
                    <= wild_weights*system%scale(side)
         end do
      end if
      if (sound) then
         do side = 1, size(worker%w, 2)
            do other = 1, side
               job%errors(other, side, t) = worker%batch%a(lane, corner + other, corner + side)
               job%errors(side, other, t) = job%errors(other, side, t)
            end do
         end do
         worker%feasible = .true.
         do l = 1, merge(size(worker%f0, 1), 0, job%status(t) == redundant_drift)
            if (any(worker%border(:n, l, lane) /= 0.0_dp)) cycle
            worker%feasible = worker%feasible .and. worker%f0(l, :, lane) == 0.0_dp
         end do
      else
         call solve_carefully(system, job, worker, lane)
      end if
      call apply_weights(job, t, n, worker%w, worker%feasible)
      do side = 1, merge(size(worker%w, 2), 0, size(job%overlap) > 0)
         job%overlap(side, t) = dot_product(worker%w(:n, side), worker%border(:n, size(worker%f0, 1) + side, lane))
      end do
   end subroutine collect

   subroutine solve_carefully(system, job, worker, lane)
      type(system_t), intent(in) :: system
      type(job_t), intent(in) :: job
      type(worker_t), intent(inout) :: worker
      integer, intent(in) :: lane
      real(dp), allocatable :: matrix(:, :), scale(:), c(:, :), w(:, :), gain(:, :)
      integer :: slots(span), t, n, drifts, sides
      logical :: truncated, redundant

      t = worker%target(lane)
      n = job%counts(t)
      drifts = size(worker%f0, 1)
      sides = size(worker%f0, 2)
      call admit(worker%cache, system%model, system%xyz, system%variable, n, job%lists(:, t), slots)
      matrix = worker%cache%table(slots(:n), slots(:n))
      c = worker%border(:n, drifts + 1:, lane)
      scale = system%scale(system%variable(job%lists(:n, t)))
      allocate (w(n, sides))
      associate (own => system%scale(:sides))
         call solve_by_rank(matrix/outer(scale, scale), worker%border(:n, :drifts, lane)/spread(scale, 2, drifts), &
                            c/outer(scale, own), worker%f0(:, :, lane)/spread(own, 1, drifts), &
                            w, worker%feasible, truncated, redundant)
         w = w*outer(1.0_dp/scale, own)
      end associate
      worker%w(:n, :) = w
      gain = matmul(transpose(w), c - 0.5_dp*matmul(matrix, w))
      job%errors(:, :, t) = system%prior - gain - transpose(gain)
      job%status(t) = ior(merge(stabilised, 0_i8, truncated), merge(redundant_drift, 0_i8, redundant))
   end subroutine solve_carefully

   pure function outer(a, b) result(product)
      real(dp), intent(in) :: a(:), b(:)
      real(dp) :: product(size(a), size(b))
      integer :: j
      do j = 1, size(b)
         product(:, j) = a*b(j)
      end do
   end function outer

   subroutine apply_weights(job, t, n, w, feasible)
      type(job_t), intent(in) :: job
      integer, intent(in) :: t, n
      real(dp), intent(in), contiguous :: w(:, :)
      logical, intent(in) :: feasible(:)
      integer :: side

      do side = 1, size(w, 2)
         call weigh(n, job%lists(:, t), w(:, side), size(job%values, 1), size(job%values, 2), job%values, &
                    job%estimates(:, side, t))
         if (size(job%weights) > 0) job%weights(:n, side, t) = w(:n, side)
         if (feasible(side)) cycle
         job%status(t) = ior(job%status(t), impossible_drift)
         job%estimates(:, side, t) = nan
         job%errors(:, side, t) = nan
         job%errors(side, :, t) = nan
      end do
   end subroutine apply_weights

   pure subroutine weigh(n, list, w, sets, observations, values, estimates)
      integer, intent(in) :: n, list(n), sets, observations
      real(dp), intent(in) :: w(n), values(sets, observations)
      real(dp), intent(out) :: estimates(sets)
      real(dp) :: total
      integer :: i

      if (sets == 0) then
         return
      else if (sets == 1) then
         total = 0.0_dp
         do i = 1, n
            total = total + w(i)*values(1, list(i))
         end do
         estimates = total
      else
         estimates = 0.0_dp
         do i = 1, n
            estimates = estimates + w(i)*values(:, list(i))
         end do
      end if
   end subroutine weigh

end module kriging
