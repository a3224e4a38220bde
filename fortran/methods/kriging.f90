!> The kriging kernel: from lists of neighbours to estimates, error covariances and weights.
!>
!> Each thread takes a run of targets. It puts each target's system into a lane of a batch (`enter`), solves the
!> batch when its lanes are full (`solve_waiting`), and reads each lane's result (`collect`). The rare system that
!> fails the pivot test is solved again by the rank-revealing solver (`solve_again_by_rank`).
!>
!> Throughout, t is a target and n its number of neighbours. `drifts` is the number of drift functions, and `sides`
!> the number of right-hand sides: one for each estimated variable.
module kriging
   use kinds, only: dp, i8, i64, lanes, nan
   use covariance, only: model_t, support_t, support, place_support, turned_axes, span, power
   use covariance_cache, only: cache_t, start_cache, empty_cache, admit
   use batch_solver, only: batch_t, start_batch, pad_lane, solve_batch
   use rank_solver, only: solve_by_rank, singular_pivot, doubtful_pivot, wild_weights
   use kriging_system, only: system_t, drift_count, fill_border, beyond_lattice
   implicit none(type, external)
   private
   public :: job_t, krige_targets, weigh

   !> The bits of a target's status, as in engine/system.py.
   integer(i8), parameter :: solved = 0
   integer(i8), parameter :: stabilised = 1        !< directions that the data hardly span were left out
   integer(i8), parameter :: redundant_drift = 2   !< a drift function adds nothing to the others
   integer(i8), parameter :: impossible_drift = 4  !< no weights meet the drift conditions
   integer(i8), parameter :: equal_data = 16       !< the neighbours are all equal, and the estimate is their value

   !> A thread takes this many targets at a time. Long runs reuse cached covariances; short ones balance slow systems.
   integer, parameter :: long_run = 256, short_run = 2*lanes
   !> Systems of up to this many data go in long runs.
   integer, parameter :: small_system = 96
   !> A pivot of the drift below this sends the system to the rank-revealing solver.
   real(dp), parameter :: weak_drift = 1.0e-8_dp

   !> The targets, their neighbours and their results. Targets with a negative count are skipped.
   type :: job_t
      real(dp), pointer, contiguous :: targets(:, :) => null(), external(:, :) => null()
      real(dp), pointer, contiguous :: orientation(:, :) => null()   !< each target's own angles; may be empty
      real(dp), pointer, contiguous :: priors(:, :, :) => null()     !< covariances on a target: one set, or one each
      integer, pointer, contiguous :: lists(:, :) => null(), counts(:) => null()
      real(dp), pointer, contiguous :: values(:, :) => null()        !< set of values, observation
      real(dp), pointer, contiguous :: estimates(:, :, :) => null()  !< set of values, variable, target
      real(dp), pointer, contiguous :: errors(:, :, :) => null()     !< variable, variable, target
      real(dp), pointer, contiguous :: weights(:, :, :) => null()    !< neighbour, variable, target; may be empty
      real(dp), pointer, contiguous :: overlap(:, :) => null()       !< covariance of estimate and truth; may be empty
      integer(i8), pointer, contiguous :: status(:) => null()
   end type job_t

   !> The work space of one thread.
   type :: worker_t
      type(model_t) :: model                          !< the system's, turned to the current target's angles if it has any
      type(support_t) :: block                        !< in the frames of that model
      type(cache_t) :: cache
      type(batch_t) :: batch
      integer :: waiting = 0                          !< the number of lanes that hold a system
      integer :: target(lanes)                        !< whose system each lane holds
      real(dp) :: lift(lanes)                         !< see lift_matrix
      real(dp), allocatable :: border(:, :, :)        !< neighbour, drift function and then right-hand side, lane
      real(dp), allocatable :: target_drift(:, :, :)  !< drift function, right-hand side, lane
      real(dp), allocatable :: weights(:, :)          !< neighbour, right-hand side: of the lane being collected
      logical, allocatable :: feasible(:)             !< whether each of its right-hand sides meets the drift conditions
      integer, allocatable :: first(:)                !< the first of its observations of each variable, or 0
   end type worker_t

contains

   !> Solve for all the targets of a job. No count may exceed `span`.
   subroutine krige_targets(system, job, threads)
      type(system_t), intent(in) :: system
      type(job_t), intent(in) :: job
      integer, intent(in) :: threads
      integer :: largest, run_length

      largest = max(1, maxval(job%counts))
      run_length = merge(long_run, short_run, largest <= small_system)
      !$omp parallel num_threads(threads) if(threads > 1 .and. size(job%counts) > run_length)
      call krige_share(system, job, largest, run_length)
      !$omp end parallel
   end subroutine krige_targets

   !> One thread's part. It is a routine because gfortran never frees the arrays of a block in a parallel region.
   subroutine krige_share(system, job, largest, run_length)
      type(system_t), intent(in) :: system
      type(job_t), intent(in) :: job
      integer, intent(in) :: largest, run_length
      type(worker_t), target :: worker
      integer :: start, t, drifts, sides

      drifts = drift_count(system)
      sides = size(job%priors, 1)
      worker%model = system%model
      worker%block = support(system%model, system%offsets)
      call start_cache(worker%cache, system%model, largest)
      call start_batch(worker%batch, largest + 1 + drifts + sides, sides, spare=0)
      allocate (worker%border(largest, drifts + sides, lanes))
      allocate (worker%target_drift(drifts, sides, lanes))
      allocate (worker%weights(largest, sides))
      allocate (worker%feasible(sides))
      allocate (worker%first(size(system%scale)))
      !$omp do schedule(dynamic)
      do start = 1, size(job%counts), run_length
         do t = start, min(start + run_length - 1, size(job%counts))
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
      integer :: slots(span), n, lane, i

      worker%waiting = worker%waiting + 1
      lane = worker%waiting
      worker%target(lane) = t
      worker%lift(lane) = 0.0_dp
      n = job%counts(t)
      if (size(system%lattice_index) > 0) then
         do i = 1, n
            slots(i) = system%lattice_index(job%lists(i, t))
         end do
         if (maxval(slots(:n)) < beyond_lattice) then
            call fill_from_lattice(system, worker, lane, n, slots)
            return
         end if
      end if
      call fill_from_model(system, job, worker, lane, t)
   end subroutine enter

   !> Fill a lane by look-up. The difference of two lattice indexes is the index of the observations' separation.
   subroutine fill_from_lattice(system, worker, lane, n, slots)
      type(system_t), intent(in) :: system
      type(worker_t), intent(inout) :: worker
      integer, intent(in) :: lane, n, slots(n)
      integer :: rows(span), half, right_hand_side, i

      half = size(system%lattice)/2
      rows(:n) = -slots
      call copy_matrix(n, slots, rows, -half, half, system%lattice, lane, size(worker%batch%a, 2), worker%batch%a)

      ! The only drift that a lattice takes is an unknown mean. Without it, the right-hand side overwrites these ones.
      worker%border(:n, 1, lane) = 1.0_dp
      worker%target_drift(:, :, lane) = 1.0_dp
      right_hand_side = size(worker%border, 2)
      do i = 1, n
         worker%border(i, right_hand_side, lane) = system%lattice(slots(i) + half + 1)
      end do
   end subroutine fill_from_lattice

   !> Fill a lane from the model. Covariances between the data come from the cache, which near targets share.
   subroutine fill_from_model(system, job, worker, lane, t)
      type(system_t), intent(in) :: system
      type(job_t), intent(in) :: job
      type(worker_t), intent(inout) :: worker
      integer, intent(in) :: lane, t
      integer :: slots(span), rows(span), n, i

      n = job%counts(t)
      call turn_to_target(system, job, worker, t)
      call admit(worker%cache, worker%model, system%xyz, system%variable, n, job%lists(:, t), slots)
      rows(:n) = (slots(:n) - 1)*worker%cache%capacity
      call copy_matrix(n, slots, rows, 1, worker%cache%capacity**2, worker%cache%table, &
                       lane, size(worker%batch%a, 2), worker%batch%a)
      if (size(system%noise) > 0) then
         do i = 1, n
            worker%batch%a(lane, i, i) = worker%batch%a(lane, i, i) + system%noise(job%lists(i, t))
         end do
      end if
      call fill_border(system, worker%model, worker%block, job%targets(:, t), job%external(:, t), job%lists(:n, t), &
                       worker%border(:, :, lane), worker%target_drift(:, :, lane))
      if (any(system%model%types == power)) call lift_matrix(worker, lane, n, size(system%means, 2))
   end subroutine fill_from_model

   !> Under dynamic anisotropy, give the worker the target's own model. No cached covariance holds for that.
   subroutine turn_to_target(system, job, worker, t)
      type(system_t), intent(in) :: system
      type(job_t), intent(in) :: job
      type(worker_t), intent(inout) :: worker
      integer, intent(in) :: t

      if (size(job%orientation) == 0) return
      call turned_axes(system%model, job%orientation(:, t), worker%model%axes)
      call place_support(worker%model, system%offsets, worker%block)
      call empty_cache(worker%cache)
   end subroutine turn_to_target

   !> Which of the job's priors is a target's.
   pure integer function prior_of(job, t)
      type(job_t), intent(in) :: job
      integer, intent(in) :: t
      prior_of = min(t, size(job%priors, 3))
   end function prior_of

   !> Copy a covariance matrix into a lane. Entry (i, j) is number rows(i) + slots(j) of a table that is numbered
   !> from `low` to `high`. Rows go in fours, so that one look-up of a slot serves four entries.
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

   !> Solve the systems that wait in the lanes, store their results, and free the lanes.
   subroutine solve_waiting(system, job, worker)
      type(system_t), intent(in) :: system
      type(job_t), intent(in) :: job
      type(worker_t), intent(inout) :: worker
      integer :: rows, drifts, sides, lane, t

      drifts = size(worker%target_drift, 1)
      sides = size(worker%target_drift, 2)
      rows = 0
      do lane = 1, worker%waiting
         rows = max(rows, job%counts(worker%target(lane)))
      end do
      rows = rows + mod(rows, 2)  ! the batch solver eliminates rows in pairs
      do lane = 1, worker%waiting
         t = worker%target(lane)
         call close_lane(system, worker, lane, job%counts(t), rows, job%priors(:, :, prior_of(job, t)), job%status(t))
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
   subroutine close_lane(system, worker, lane, n, rows, prior, status)
      type(system_t), intent(in) :: system
      type(worker_t), intent(inout) :: worker
      integer, intent(in) :: lane, n, rows
      real(dp), intent(in), contiguous :: prior(:, :)
      integer(i8), intent(out) :: status
      integer :: drifts, means, corner, column, i, side, other

      drifts = size(worker%target_drift, 1)
      means = size(system%means, 2)
      corner = rows + drifts
      status = solved
      call pad_lane(worker%batch, lane, n + 1, rows)
      associate (a => worker%batch%a, target_drift => worker%target_drift)
         do column = 1, size(worker%border, 2)
            a(lane, :n, rows + column) = worker%border(:n, column, lane)
            do i = n + 1, rows + column
               a(lane, i, rows + column) = 0.0_dp
            end do
         end do

         do side = 1, size(target_drift, 2)
            a(lane, rows + 1:corner, corner + side) = target_drift(:, side, lane)
            do other = 1, side
               a(lane, corner + other, corner + side) = prior(other, side) &
                  - worker%lift(lane)*dot_product(target_drift(:means, other, lane), target_drift(:means, side, lane))
            end do
         end do

         ! A drift function that is zero at every neighbour takes no part. It gets a pivot that does no harm.
         do column = 1, drifts
            if (any(worker%border(:n, column, lane) /= 0.0_dp)) cycle
            a(lane, rows + column, rows + column) = -1.0_dp
            status = redundant_drift
         end do
      end associate
   end subroutine close_lane

   !> Store a lane's result: the batch's solution if it is sound, and otherwise the rank-revealing solver's.
   !> The error covariances lie in the rows after `corner`.
   subroutine collect(system, job, worker, lane, corner)
      type(system_t), intent(in) :: system
      type(job_t), intent(in) :: job
      type(worker_t), intent(inout) :: worker
      integer, intent(in) :: lane, corner
      integer :: t, n, drifts, sides, side, other, column

      t = worker%target(lane)
      n = job%counts(t)
      drifts = size(worker%target_drift, 1)
      sides = size(worker%target_drift, 2)
      worker%weights(:n, :) = worker%batch%weights(lane, :n, :)

      if (is_sound(system, job, worker, lane)) then
         do side = 1, sides
            do other = 1, side
               job%errors(other, side, t) = worker%batch%a(lane, corner + other, corner + side)
               job%errors(side, other, t) = job%errors(other, side, t)
            end do
         end do
         worker%feasible = .true.
         if (job%status(t) == redundant_drift) then
            ! No weights can reproduce a drift function that is zero at every neighbour but not on the target.
            do column = 1, drifts
               if (any(worker%border(:n, column, lane) /= 0.0_dp)) cycle
               worker%feasible = worker%feasible .and. worker%target_drift(column, :, lane) == 0.0_dp
            end do
         end if
      else
         call solve_again_by_rank(system, job, worker, lane)
      end if

      if (system%nonnegative) call correct_negative_weights(system, job, worker, lane)
      call apply_weights(job, t, n, worker%weights, worker%feasible)
      if (system%ordinary) call take_equal_values(system, job, worker, t)
      if (size(job%overlap) > 0) then
         do side = 1, sides
            job%overlap(side, t) = dot_product(worker%weights(:n, side), worker%border(:n, drifts + side, lane))
         end do
      end if
   end subroutine collect

   !> Whether the batch's solution can stand. Small pivots rule it out, and doubtful ones do if the weights are wild.
   pure logical function is_sound(system, job, worker, lane) result(sound)
      type(system_t), intent(in) :: system
      type(job_t), intent(in) :: job
      type(worker_t), intent(in) :: worker
      integer, intent(in) :: lane
      real(dp) :: absolute_sum
      integer :: t, n, side

      sound = worker%batch%data_pivot(lane) > singular_pivot .and. worker%batch%drift_pivot(lane) > weak_drift
      if (sound .and. worker%batch%data_pivot(lane) < doubtful_pivot) then
         t = worker%target(lane)
         n = job%counts(t)
         do side = 1, size(worker%weights, 2)
            absolute_sum = sum(abs(worker%weights(:n, side))*system%scale(system%variable(job%lists(:n, t))))
            sound = sound .and. absolute_sum <= wild_weights*system%scale(side)
         end do
      end if
   end function is_sound

   !> Rebuild a lane's system in units of each variable's standard deviation, and give it to the rank-revealing solver.
   subroutine solve_again_by_rank(system, job, worker, lane)
      type(system_t), intent(in) :: system
      type(job_t), intent(in) :: job
      type(worker_t), intent(inout) :: worker
      integer, intent(in) :: lane
      real(dp), allocatable :: matrix(:, :), data_scale(:), right_hand_sides(:, :), weights(:, :), gain(:, :)
      integer :: t, n, drifts, sides
      logical :: truncated, redundant

      t = worker%target(lane)
      n = job%counts(t)
      drifts = size(worker%target_drift, 1)
      sides = size(worker%target_drift, 2)
      call rebuild_matrix(system, job, worker, t, matrix)
      right_hand_sides = worker%border(:n, drifts + 1:, lane)
      data_scale = system%scale(system%variable(job%lists(:n, t)))
      if (size(system%noise) > 0) data_scale = sqrt(data_scale**2 + system%noise(job%lists(:n, t)))

      allocate (weights(n, sides))
      associate (target_scale => system%scale(:sides))
         call solve_by_rank(matrix/outer(data_scale, data_scale), &
                            worker%border(:n, :drifts, lane)/spread(data_scale, 2, drifts), &
                            right_hand_sides/outer(data_scale, target_scale), &
                            worker%target_drift(:, :, lane)/spread(target_scale, 1, drifts), &
                            weights, worker%feasible, truncated, redundant)
         weights = weights*outer(1.0_dp/data_scale, target_scale)
      end associate
      worker%weights(:n, :) = weights

      ! The error covariances are prior - w'c - c'w + w'Cw, which holds for any weights, optimal or not.
      gain = matmul(transpose(weights), right_hand_sides - 0.5_dp*matmul(matrix, weights))
      job%errors(:, :, t) = job%priors(:, :, prior_of(job, t)) - gain - transpose(gain)

      job%status(t) = solved
      if (truncated) job%status(t) = ior(job%status(t), stabilised)
      if (redundant) job%status(t) = ior(job%status(t), redundant_drift)
   end subroutine solve_again_by_rank

   !> The covariance matrix of a target's neighbours, which the factorisation has overwritten in its lane.
   subroutine rebuild_matrix(system, job, worker, t, matrix)
      type(system_t), intent(in) :: system
      type(job_t), intent(in) :: job
      type(worker_t), intent(inout) :: worker
      integer, intent(in) :: t
      real(dp), allocatable, intent(out) :: matrix(:, :)
      integer :: slots(span), n, i

      n = job%counts(t)
      call turn_to_target(system, job, worker, t)
      call admit(worker%cache, worker%model, system%xyz, system%variable, n, job%lists(:, t), slots)
      matrix = worker%cache%table(slots(:n), slots(:n))
      if (size(system%noise) == 0) return
      do i = 1, n
         matrix(i, i) = matrix(i, i) + system%noise(job%lists(i, t))
      end do
   end subroutine rebuild_matrix

   !> Set the negative weights of one variable to 0, rescale the rest to sum to 1, and give their error variance.
   !> In simple kriging the mean counts as one more datum, with the weight that the others leave.
   subroutine correct_negative_weights(system, job, worker, lane)
      type(system_t), intent(in) :: system
      type(job_t), intent(in) :: job
      type(worker_t), intent(inout) :: worker
      integer, intent(in) :: lane
      real(dp), allocatable :: matrix(:, :)
      real(dp) :: on_mean, variance
      integer :: t, n, i

      t = worker%target(lane)
      n = job%counts(t)
      associate (weights => worker%weights(:n, 1), right_hand_side => worker%border(:n, size(worker%border, 2), lane))
         on_mean = 0.0_dp
         if (.not. system%ordinary) on_mean = 1.0_dp - sum(weights)
         if (on_mean >= 0.0_dp .and. all(weights >= 0.0_dp)) return
         weights = max(weights, 0.0_dp)
         weights = weights/(sum(weights) + max(on_mean, 0.0_dp))

         call rebuild_matrix(system, job, worker, t, matrix)
         variance = job%priors(1, 1, prior_of(job, t))
         do i = 1, n
            if (weights(i) == 0.0_dp) cycle
            variance = variance + weights(i)*(dot_product(matrix(:, i), weights) - 2.0_dp*right_hand_side(i))
         end do
         job%errors(1, 1, t) = variance
      end associate
   end subroutine correct_negative_weights

   !> The outer product of two vectors.
   pure function outer(a, b) result(product)
      real(dp), intent(in) :: a(:), b(:)
      real(dp) :: product(size(a), size(b))
      integer :: j
      do j = 1, size(b)
         product(:, j) = a*b(j)
      end do
   end function outer

   !> Store a target's estimates, and its weights if they are wanted. A variable that is not feasible gets NaN.
   subroutine apply_weights(job, t, n, weights, feasible)
      type(job_t), intent(in) :: job
      integer, intent(in) :: t, n
      real(dp), intent(in), contiguous :: weights(:, :)
      logical, intent(in) :: feasible(:)
      integer :: side

      do side = 1, size(weights, 2)
         call weigh(n, job%lists(:, t), weights(:, side), size(job%values, 1), size(job%values, 2), job%values, &
                    job%estimates(:, side, t))
         if (size(job%weights) > 0) job%weights(:n, side, t) = weights(:n, side)
         if (feasible(side)) cycle
         job%status(t) = ior(job%status(t), impossible_drift)
         job%estimates(:, side, t) = nan
         job%errors(:, side, t) = nan
         job%errors(side, :, t) = nan
      end do
   end subroutine apply_weights

   !> Where each variable's neighbours are all equal, make that value the estimate. The weights sum to 1, but only to
   !> within rounding, and a block of -1e-17 among zeros would fall below a cutoff of 0.
   subroutine take_equal_values(system, job, worker, t)
      type(system_t), intent(in) :: system
      type(job_t), intent(in) :: job
      type(worker_t), intent(inout) :: worker
      integer, intent(in) :: t
      integer :: set, i, observation, variable, side

      worker%first = 0
      sets: do set = 1, size(job%values, 1)
         do i = 1, job%counts(t)
            observation = job%lists(i, t)
            variable = system%variable(observation)
            if (worker%first(variable) == 0) worker%first(variable) = observation
            if (job%values(set, observation) /= job%values(set, worker%first(variable))) cycle sets
         end do
         do side = 1, size(worker%feasible)
            if (.not. worker%feasible(side) .or. worker%first(side) == 0) cycle
            job%estimates(set, side, t) = job%values(set, worker%first(side))
         end do
         job%status(t) = ior(job%status(t), equal_data)
      end do sets
   end subroutine take_equal_values

   !> The weighted sum of the listed observations, for each set of values. A single set has a faster loop of its own.
   pure subroutine weigh(n, list, weights, sets, observations, values, estimates)
      integer, intent(in) :: n, list(n), sets, observations
      real(dp), intent(in) :: weights(n), values(sets, observations)
      real(dp), intent(out) :: estimates(sets)
      real(dp) :: total
      integer :: i

      if (sets == 0) then
         return
      else if (sets == 1) then
         total = 0.0_dp
         do i = 1, n
            total = total + weights(i)*values(1, list(i))
         end do
         estimates = total
      else
         estimates = 0.0_dp
         do i = 1, n
            estimates = estimates + weights(i)*values(:, list(i))
         end do
      end if
   end subroutine weigh

end module kriging
