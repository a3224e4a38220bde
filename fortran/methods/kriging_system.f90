!> What a kriging system is made of. Kriging is cokriging with one variable, and the kinds of
!> kriging differ only in their drift functions.
module kriging_system
   use kinds, only: dp
   use covariance, only: model_t, support_t, covariances_to, span
   implicit none(type, external)
   private
   public :: system_t, drift_count, fill_border

   type :: system_t
      type(model_t) :: model
      type(support_t) :: block
      real(dp), pointer, contiguous :: xyz(:, :) => null()       !< of each observation
      integer, pointer, contiguous :: variable(:) => null()      !< of each observation
      real(dp), pointer, contiguous :: external(:, :) => null()  !< external drift, observation
      real(dp), allocatable :: means(:, :)     !< variable, unknown mean: a basis of the possible means
      integer, allocatable :: powers(:, :)     !< axis, monomial
      real(dp), allocatable :: averages(:)     !< of each monomial over the target
      real(dp) :: corner(3)                    !< origin of the monomials, from the target's centre
      real(dp), allocatable :: prior(:, :)     !< covariances of the estimated variables on the target
      real(dp), allocatable :: scale(:)        !< a typical deviation of each variable
      logical :: trend                         !< estimate the drift, not the variable
      !> Where the observations are offsets on a grid, and every target is at the origin: the covariance at
      !> each offset, and each observation's place in that table from its middle, or huge(1) beyond it.
      real(dp), pointer, contiguous :: lattice(:) => null()
      integer, pointer, contiguous :: places(:) => null()
   end type system_t

contains

   pure integer function drift_count(system)
      type(system_t), intent(in) :: system
      drift_count = size(system%means, 2) + size(system%powers, 2) + size(system%external, 1)
   end function drift_count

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

   !> For one target: the drift functions and then the right-hand sides at its neighbours, as the
   !> columns of `border`, and the drift functions on the target as f0(function, side).
   pure subroutine fill_border(system, centre, external, observations, border, f0)
      type(system_t), intent(in) :: system
      real(dp), intent(in) :: centre(3), external(:)
      integer, intent(in), contiguous :: observations(:)
      real(dp), intent(inout), contiguous :: border(:, :), f0(:, :)
      real(dp) :: lags(span, 3)
      integer :: variable(span), n, l, i, axis, times

      n = size(observations)
      call lags_from(system, centre, observations, lags, variable)
      do l = 1, size(system%means, 2)
         do i = 1, n
            border(i, l) = system%means(variable(i), l)
         end do
         f0(l, :) = system%means(:size(f0, 2), l)
      end do
      l = size(system%means, 2)
      do i = 1, size(system%powers, 2)
         l = l + 1
         border(:n, l) = 1.0_dp
         do axis = 1, 3
            do times = 1, system%powers(axis, i)
               border(:n, l) = border(:n, l)*(lags(:n, axis) - system%corner(axis))
            end do
         end do
         f0(l, :) = system%averages(i)
      end do
      do i = 1, size(external)
         l = l + 1
         border(:n, l) = system%external(i, observations) - external(i)  ! the unknown mean takes up the shift
         f0(l, :) = 0.0_dp
      end do
      if (system%trend) then
         border(:n, l + 1:) = 0.0_dp
      else
         call covariances_to(system%model, system%block, n, lags, variable, border(:, l + 1:))
      end if
   end subroutine fill_border

end module kriging_system
