!> scatsmth's problem: a table of joint probabilities, changed by scaling one cell at a time.
module smooth_scatter
   use kinds, only: dp, i64
   use random, only: uniform
   use annealing, only: problem_t, random_index, correlation_of
   implicit none(type, external)
   private
   public :: scatter_t

   !> The positions in the running sums: three sums of squares, and then the moments of the table.
   integer, parameter :: margins = 1, roughness = 2, classes = 3, total = 4, sum_x = 5, sum_y = 6, sum_xx = 7, &
                         sum_yy = 8, sum_xy = 9
   real(dp), parameter :: largest_share = 0.2_dp  !< the most that one try adds to a probability, or takes from it

   type, extends(problem_t) :: scatter_t
      real(dp), pointer, contiguous :: x(:) => null(), y(:) => null(), probabilities(:, :) => null()
      real(dp), pointer, contiguous :: residuals(:, :) => null()  !< each probability less the mean over its window
      !> What the margins and the joint classes hold beyond their targets.
      real(dp), pointer, contiguous :: x_excess(:) => null(), y_excess(:) => null(), class_excess(:, :) => null()
      integer, pointer, contiguous :: x_class(:) => null(), y_class(:) => null()
      integer, pointer, contiguous :: cells(:, :) => null()  !< the two indices of each cell inside the envelope
      integer, pointer, contiguous :: window(:, :) => null()  !< offsets, which come in opposite pairs
      real(dp) :: target_correlation = 0.0_dp
      integer :: i = 0, j = 0
      real(dp) :: amount = 0.0_dp
   contains
      procedure :: propose, keep, measure
   end type scatter_t

contains

   subroutine propose(self, state, sums)
      class(scatter_t), intent(inout) :: self
      integer(i64), intent(inout) :: state(4)
      real(dp), intent(inout), contiguous :: sums(:)
      real(dp) :: x, y, shift
      integer :: cell, w, k, l

      cell = random_index(state, size(self%cells, 2))
      self%i = self%cells(1, cell)
      self%j = self%cells(2, cell)
      self%amount = largest_share*(2.0_dp*uniform(state) - 1.0_dp)*self%probabilities(self%i, self%j)

      associate (i => self%i, j => self%j, amount => self%amount)
         x = self%x(i)
         y = self%y(j)
         sums(total:sum_xy) = sums(total:sum_xy) + amount*[1.0_dp, x, y, x*x, y*y, x*y]
         sums(margins) = sums(margins) + added_square(self%x_excess(i), amount) + added_square(self%y_excess(j), amount)
         sums(classes) = sums(classes) + added_square(self%class_excess(self%x_class(i), self%y_class(j)), amount)
         sums(roughness) = sums(roughness) + added_square(self%residuals(i, j), amount)
         shift = -amount/size(self%window, 2)
         do w = 1, size(self%window, 2)
            k = i + self%window(1, w)
            l = j + self%window(2, w)
            if (in_table(self, k, l)) sums(roughness) = sums(roughness) + added_square(self%residuals(k, l), shift)
         end do
      end associate
   end subroutine propose

   subroutine keep(self)
      class(scatter_t), intent(inout) :: self
      real(dp) :: shift
      integer :: w, k, l

      associate (i => self%i, j => self%j, amount => self%amount)
         self%probabilities(i, j) = self%probabilities(i, j) + amount
         self%x_excess(i) = self%x_excess(i) + amount
         self%y_excess(j) = self%y_excess(j) + amount
         k = self%x_class(i)
         l = self%y_class(j)
         self%class_excess(k, l) = self%class_excess(k, l) + amount
         self%residuals(i, j) = self%residuals(i, j) + amount
         shift = -amount/size(self%window, 2)
         do w = 1, size(self%window, 2)
            k = i + self%window(1, w)
            l = j + self%window(2, w)
            if (in_table(self, k, l)) self%residuals(k, l) = self%residuals(k, l) + shift
         end do
      end associate
   end subroutine keep

   !> The misfits of the margins, the correlation, the smoothness and the classes.
   subroutine measure(self, sums, misfits)
      class(scatter_t), intent(in) :: self
      real(dp), intent(in), contiguous :: sums(:)
      real(dp), intent(out), contiguous :: misfits(:)
      real(dp) :: correlation

      ! The probabilities need not sum to 1. Each moment here is the true one times the square of their total.
      correlation = correlation_of(sums(total)*sums(sum_xy) - sums(sum_x)*sums(sum_y), &
                                   sums(total)*sums(sum_xx) - sums(sum_x)**2, sums(total)*sums(sum_yy) - sums(sum_y)**2)
      misfits(1) = sums(margins)
      misfits(2) = (correlation - self%target_correlation)**2
      misfits(3) = sums(roughness)
      misfits(4) = sums(classes)
   end subroutine measure

   !> What the square of a value gains when the value gains an amount.
   pure real(dp) function added_square(value, amount)
      real(dp), intent(in) :: value, amount
      added_square = amount*(2.0_dp*value + amount)
   end function added_square

   pure logical function in_table(self, i, j)
      type(scatter_t), intent(in) :: self
      integer, intent(in) :: i, j
      in_table = i >= 1 .and. i <= size(self%x) .and. j >= 1 .and. j <= size(self%y)
   end function in_table

end module smooth_scatter
