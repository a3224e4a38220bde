!> What a kriging system is made of. Kriging is cokriging with one variable, and the kinds of
!> kriging differ only in their drift functions.
module kriging_system
   use kinds, only: dp
   use covariance, only: model_t, support_t, covariances_to, span
   implicit none(type, external)
   private
   public :: system_t, drift_count, fill_border, beyond_lattice

   !> The lattice index of an observation whose covariances are not tabulated.
   integer, parameter :: beyond_lattice = huge(1)

   !> All that the targets of a job share. api/kriging_api.f90 fills it.
   type :: system_t
      type(model_t) :: model
      real(dp), pointer, contiguous :: offsets(:, :) => null()   !< the points of a target, from its centre
      real(dp), pointer, contiguous :: xyz(:, :) => null()       !< of each observation
      integer, pointer, contiguous :: variable(:) => null()      !< of each observation
      real(dp), pointer, contiguous :: external(:, :) => null()  !< external drift, observation
      real(dp), pointer, contiguous :: noise(:) => null()        !< error variance of each observation; may be empty
      logical :: ordinary                      !< each variable's own weights sum to 1, and the others' to 0
      real(dp), allocatable :: means(:, :)     !< variable, unknown mean: a basis of the possible means
      integer, allocatable :: powers(:, :)     !< axis, monomial
      real(dp), allocatable :: averages(:)     !< of each monomial over the target
      real(dp) :: corner(3)                    !< origin of the monomials, from the target's centre
      real(dp), allocatable :: scale(:)        !< a typical standard deviation of each variable
      logical :: nonnegative                   !< correct negative weights; for one variable without a drift
      logical :: trend                         !< estimate the drift, not the variable
      !> In sequential simulation the observations are offsets on a grid, and every target is at the origin. Then
      !> `lattice` holds the covariance at each offset, and `lattice_index` each observation's position in that table,
      !> counted from its middle. Otherwise both are empty.
      real(dp), pointer, contiguous :: lattice(:) => null()
      integer, pointer, contiguous :: lattice_index(:) => null()
   end type system_t

contains

   !> The number of drift functions: the unknown means, the monomials and the external drifts.
   pure integer function drift_count(system)
      type(system_t), intent(in) :: system
      drift_count = size(system%means, 2) + size(system%powers, 2) + size(system%external, 1)
   end function drift_count

   !> The separations of some observations from a point, and their variables, laid out for vector loops.
   pure subroutine lags_from(system, point, observations, lags, variable)
      type(system_t), intent(in) :: system
      real(dp), intent(in) :: point(3)
      integer, intent(in), contiguous :: observations(:)
      real(dp), intent(inout) :: lags(span, 3)
      integer, intent(inout) :: variable(span)
      integer :: i
      do i = 1, size(observations)
         lags(i, :) = system%xyz(1:3, observations(i)) - point
         variable(i) = system%variable(observations(i))
      end do
   end subroutine lags_from

   !> What borders the covariance matrix of one target. The columns of `border` are the drift functions and then the
   !> right-hand sides, at the neighbours. `target_drift` is (drift function, right-hand side), on the target.
   !> `model` and `block` are the target's own, which differ from the system's under dynamic anisotropy.
   pure subroutine fill_border(system, model, block, centre, external, observations, border, target_drift)
      type(system_t), intent(in) :: system
      type(model_t), intent(in) :: model
      type(support_t), intent(in) :: block
      real(dp), intent(in) :: centre(3), external(:)
      integer, intent(in), contiguous :: observations(:)
      real(dp), intent(inout), contiguous :: border(:, :), target_drift(:, :)
      real(dp) :: lags(span, 3)
      integer :: variable(span), n, column, i, monomial, axis, times

      n = size(observations)
      call lags_from(system, centre, observations, lags, variable)

      do column = 1, size(system%means, 2)
         do i = 1, n
            border(i, column) = system%means(variable(i), column)
         end do
         target_drift(column, :) = system%means(:size(target_drift, 2), column)
      end do

      column = size(system%means, 2)
      do monomial = 1, size(system%powers, 2)
         column = column + 1
         border(:n, column) = 1.0_dp
         do axis = 1, 3
            do times = 1, system%powers(axis, monomial)
               border(:n, column) = border(:n, column)*(lags(:n, axis) - system%corner(axis))
            end do
         end do
         target_drift(column, :) = system%averages(monomial)
      end do

      ! An external drift is measured from its value on the target. The unknown mean takes up that shift.
      do i = 1, size(external)
         column = column + 1
         border(:n, column) = system%external(i, observations) - external(i)
         target_drift(column, :) = 0.0_dp
      end do

      if (system%trend) then
         border(:n, column + 1:) = 0.0_dp
      else
         call covariances_to(model, block, n, lags, variable, border(:, column + 1:))
      end if
   end subroutine fill_border

end module kriging_system
