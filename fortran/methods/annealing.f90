!> The loop that histsmth, scatsmth and sasim share: propose a change, and keep it or not by the Metropolis rule.
!>
!> A problem describes its state by a short vector of running sums, from which its misfits follow. So a try costs
!> only the changes to those sums. The caller owns all the state, and a run may be cut into chunks anywhere.
module annealing
   use kinds, only: dp, i64
   use random, only: uniform
   implicit none(type, external)
   private
   public :: problem_t, advance, random_index, correlation_of

   !> The positions in `rules`, which are the fields of Python's Schedule.
   integer, parameter :: goal = 1, cooling = 2, tries_per_step = 3, kept_per_step = 4, most_stalls = 5, &
                         most_unchanged = 6, cold_offers = 7
   !> The positions in `course`, which says how far a run has come.
   integer, parameter :: ending = 1, tries_made = 2, temperature = 3, step_tries = 4, step_kept = 5, stalls = 6, &
                         unchanged = 7
   !> The values of course(ending), which is 0 while the run goes on.
   real(dp), parameter :: at_goal = 1.0_dp, stalled = 2.0_dp, frozen = 3.0_dp

   type, abstract :: problem_t
      logical :: same_try = .false.  !< the next proposal is a further offer within one try
   contains
      procedure(propose_change), deferred :: propose
      procedure(keep_change), deferred :: keep
      procedure(measure_misfits), deferred :: measure
   end type problem_t

   abstract interface
      !> Draw a change and remember it, and add its effect to the running sums.
      subroutine propose_change(self, state, sums)
         import :: problem_t, dp, i64
         implicit none(type, external)
         class(problem_t), intent(inout) :: self
         integer(i64), intent(inout) :: state(4)
         real(dp), intent(inout), contiguous :: sums(:)
      end subroutine propose_change

      !> Make the change that was proposed last.
      subroutine keep_change(self)
         import :: problem_t
         implicit none(type, external)
         class(problem_t), intent(inout) :: self
      end subroutine keep_change

      !> The unweighted components of the objective, for some running sums.
      subroutine measure_misfits(self, sums, misfits)
         import :: problem_t, dp
         implicit none(type, external)
         class(problem_t), intent(in) :: self
         real(dp), intent(in), contiguous :: sums(:)
         real(dp), intent(out), contiguous :: misfits(:)
      end subroutine measure_misfits
   end interface

contains

   !> Make up to so many tries. When `probing`, none is kept, and `changes` sums their effects on each misfit.
   subroutine advance(problem, tries, probing, rules, weights, course, state, sums, misfits, changes)
      class(problem_t), intent(inout) :: problem
      integer, intent(in) :: tries
      logical, intent(in) :: probing
      real(dp), intent(in) :: rules(7)
      real(dp), intent(in), contiguous :: weights(:)
      real(dp), intent(inout) :: course(7)
      integer(i64), intent(inout) :: state(4)
      real(dp), intent(inout), contiguous :: sums(:)
      real(dp), intent(out), contiguous :: misfits(:), changes(:)
      real(dp), allocatable :: trial_sums(:), trial_misfits(:)
      real(dp) :: change
      integer :: try, offer, offers
      logical :: kept

      allocate (trial_sums(size(sums)), trial_misfits(size(misfits)))
      call problem%measure(sums, misfits)
      changes = 0.0_dp
      change = 0.0_dp
      do try = 1, tries
         offers = 1
         if (.not. (probing .or. course(temperature) > 0.0_dp)) offers = nint(rules(cold_offers))
         kept = .false.
         do offer = 1, offers
            problem%same_try = offer > 1
            trial_sums(:) = sums
            call problem%propose(state, trial_sums)
            call problem%measure(trial_sums, trial_misfits)
            change = sum(weights*(trial_misfits - misfits))
            kept = is_kept(change, course(temperature), state)
            if (kept) exit
         end do
         if (probing) then
            changes = changes + abs(trial_misfits - misfits)
            cycle
         end if
         if (kept) then
            call problem%keep()
            sums = trial_sums
            misfits = trial_misfits
         end if
         call follow_schedule(rules, kept, kept .and. abs(change) > 0.0_dp, course)
         if (sum(weights*misfits) < rules(goal)) course(ending) = at_goal
         if (course(ending) > 0.0_dp) return
      end do
   end subroutine advance

   !> The Metropolis rule. Without a temperature only a fall is kept.
   logical function is_kept(change, heat, state)
      real(dp), intent(in) :: change, heat
      integer(i64), intent(inout) :: state(4)
      real(dp) :: u

      is_kept = change < 0.0_dp
      if (.not. heat > 0.0_dp) return
      u = uniform(state)
      if (.not. is_kept) is_kept = change < -heat*log(u)
   end function is_kept

   !> Count a try, cool when a temperature has had its share of them, and note whether the run is over.
   pure subroutine follow_schedule(rules, kept, changed, course)
      real(dp), intent(in) :: rules(7)
      logical, intent(in) :: kept, changed
      real(dp), intent(inout) :: course(7)

      course(tries_made) = course(tries_made) + 1.0_dp
      course(step_tries) = course(step_tries) + 1.0_dp
      if (kept) course(step_kept) = course(step_kept) + 1.0_dp
      course(unchanged) = merge(0.0_dp, course(unchanged) + 1.0_dp, changed)
      if (course(unchanged) > rules(most_unchanged)) course(ending) = frozen

      if (course(step_kept) >= rules(kept_per_step)) then
         course(stalls) = 0.0_dp
      else if (course(step_tries) >= rules(tries_per_step)) then
         course(stalls) = course(stalls) + 1.0_dp
         if (course(stalls) >= rules(most_stalls)) course(ending) = stalled
      else
         return
      end if
      course(temperature) = course(temperature)*rules(cooling)
      course(step_tries) = 0.0_dp
      course(step_kept) = 0.0_dp
   end subroutine follow_schedule

   !> A whole number from 1 to n, each as likely as the others.
   integer function random_index(state, n)
      integer(i64), intent(inout) :: state(4)
      integer, intent(in) :: n
      random_index = min(1 + int(uniform(state)*n), n)
   end function random_index

   !> The correlation for a covariance and two variances. It is 0 if either variable is constant.
   pure real(dp) function correlation_of(covariance, x_variance, y_variance)
      real(dp), intent(in) :: covariance, x_variance, y_variance

      correlation_of = 0.0_dp
      if (x_variance > 0.0_dp .and. y_variance > 0.0_dp) correlation_of = covariance/sqrt(x_variance*y_variance)
   end function correlation_of

end module annealing
