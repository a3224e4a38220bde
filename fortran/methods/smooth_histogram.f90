!> histsmth's problem: probabilities at equally spaced values, changed by moving some from one value to another.
module smooth_histogram
   use kinds, only: dp, i64
   use random, only: uniform
   use annealing, only: problem_t, random_index
   implicit none(type, external)
   private
   public :: histogram_t

   !> The positions in the running sums. The cumulative probability at each quantile follows them.
   integer, parameter :: mean = 1, mean_square = 2, roughness = 3
   real(dp), parameter :: largest_share = 0.05_dp  !< the most that one try takes from a probability

   type, extends(problem_t) :: histogram_t
      real(dp), pointer, contiguous :: values(:) => null(), probabilities(:) => null()
      real(dp), pointer, contiguous :: residuals(:) => null()  !< each probability less the mean of its neighbours
      integer, pointer, contiguous :: quantile_ends(:) => null()  !< the last value that counts towards each quantile
      real(dp), pointer, contiguous :: quantile_probabilities(:) => null()
      integer :: half_width = 1
      real(dp) :: target_mean = 0.0_dp, target_variance = 0.0_dp
      integer :: receiver = 0, giver = 0
      real(dp) :: amount = 0.0_dp
   contains
      procedure :: propose, keep, measure
   end type histogram_t

contains

   subroutine propose(self, state, sums)
      class(histogram_t), intent(inout) :: self
      integer(i64), intent(inout) :: state(4)
      real(dp), intent(inout), contiguous :: sums(:)
      integer :: q

      ! The two windows must not overlap, so that their effects on the roughness simply add.
      do
         self%receiver = random_index(state, size(self%values))
         self%giver = random_index(state, size(self%values))
         if (abs(self%receiver - self%giver) > 2*self%half_width) exit
      end do
      self%amount = largest_share*uniform(state)*self%probabilities(self%giver)

      associate (i => self%receiver, j => self%giver, amount => self%amount, z => self%values)
         sums(mean) = sums(mean) + amount*(z(i) - z(j))
         sums(mean_square) = sums(mean_square) + amount*(z(i)**2 - z(j)**2)
         sums(roughness) = sums(roughness) + added_roughness(self, i, amount) + added_roughness(self, j, -amount)
         do q = 1, size(self%quantile_ends)
            if ((i <= self%quantile_ends(q)) .eqv. (j <= self%quantile_ends(q))) cycle
            sums(roughness + q) = sums(roughness + q) + merge(amount, -amount, i < j)
         end do
      end associate
   end subroutine propose

   subroutine keep(self)
      class(histogram_t), intent(inout) :: self
      call add_probability(self, self%receiver, self%amount)
      call add_probability(self, self%giver, -self%amount)
   end subroutine keep

   !> The misfits of the mean, the variance, the smoothness and the quantiles.
   subroutine measure(self, sums, misfits)
      class(histogram_t), intent(in) :: self
      real(dp), intent(in), contiguous :: sums(:)
      real(dp), intent(out), contiguous :: misfits(:)

      misfits(1) = abs(sums(mean) - self%target_mean)
      misfits(2) = abs(sums(mean_square) - sums(mean)**2 - self%target_variance)
      misfits(3) = sums(roughness)
      misfits(4) = sum((sums(roughness + 1:) - self%quantile_probabilities)**2)
   end subroutine measure

   !> What the sum of the squared residuals would gain if the probability at i gained an amount.
   pure real(dp) function added_roughness(self, i, amount)
      type(histogram_t), intent(in) :: self
      integer, intent(in) :: i
      real(dp), intent(in) :: amount
      real(dp) :: shift
      integer :: k

      added_roughness = 0.0_dp
      do k = max(i - self%half_width, 1), min(i + self%half_width, size(self%values))
         shift = residual_shift(self, k, i, amount)
         added_roughness = added_roughness + shift*(2.0_dp*self%residuals(k) + shift)
      end do
   end function added_roughness

   subroutine add_probability(self, i, amount)
      type(histogram_t), intent(inout) :: self
      integer, intent(in) :: i
      real(dp), intent(in) :: amount
      integer :: k

      self%probabilities(i) = self%probabilities(i) + amount
      do k = max(i - self%half_width, 1), min(i + self%half_width, size(self%values))
         self%residuals(k) = self%residuals(k) + residual_shift(self, k, i, amount)
      end do
   end subroutine add_probability

   !> What the residual at k gains when the probability at i, within its window, gains an amount.
   pure real(dp) function residual_shift(self, k, i, amount)
      type(histogram_t), intent(in) :: self
      integer, intent(in) :: k, i
      real(dp), intent(in) :: amount
      integer :: neighbours

      neighbours = min(k + self%half_width, size(self%values)) - max(k - self%half_width, 1)
      residual_shift = merge(amount, -amount/neighbours, k == i)
   end function residual_shift

end module smooth_histogram
