!> sasim's problem: a value at each node of a grid, changed by offering one node a new value.
!>
!> The running sums are, in order: the count of nodes at or below each quantile; the variogram at each lag; the same
!> for each indicator; three moments of the supports; and the count of supports in each joint class. A support is what
!> one secondary value describes: a node, or with vertical averages a column of nodes. A component that is switched off
!> has no quantiles, lags, thresholds or supports.
module annealed_grid
   use kinds, only: dp, i64, nan
   use random, only: uniform
   use annealing, only: problem_t, random_index, correlation_of
   implicit none(type, external)
   private
   public :: pools_t, image_t, fill_nodes

   !> The distributions that candidates come from. Pool p has the sorted values(starts(p):starts(p + 1) - 1).
   type :: pools_t
      real(dp), pointer, contiguous :: values(:) => null()
      real(dp), pointer, contiguous :: cumulative(:) => null()  !< the probability of the gaps up to each value
      integer, pointer, contiguous :: starts(:) => null()
      integer, pointer, contiguous :: free(:) => null(), pool(:) => null()  !< the nodes that may change, and their pools
   end type pools_t

   type, extends(problem_t) :: image_t
      type(pools_t) :: pools
      integer :: cells(3) = 1
      real(dp), pointer, contiguous :: values(:) => null()  !< NaN at a node that is left out
      real(dp), pointer, contiguous :: quantiles(:) => null(), probabilities(:) => null(), thresholds(:) => null()
      real(dp) :: per_node = 0.0_dp  !< 1 over the number of nodes that are not left out
      integer, pointer, contiguous :: lags(:, :) => null()
      real(dp), pointer, contiguous :: per_pair(:) => null()  !< 1 over twice the number of pairs at each lag
      real(dp), pointer, contiguous :: variogram(:) => null(), indicator_variograms(:, :) => null()  !< the targets
      real(dp), pointer, contiguous :: means(:) => null()  !< the mean value of each support
      real(dp), pointer, contiguous :: secondary(:) => null()  !< with a mean of 0 and a variance of 1
      integer, pointer, contiguous :: secondary_class(:) => null()
      real(dp), pointer, contiguous :: class_limits(:, :) => null(), class_targets(:) => null()
      real(dp) :: per_support = 0.0_dp, centre = 0.0_dp, target_correlation = 0.0_dp
      real(dp), allocatable :: neighbours(:, :)  !< (lag, side): the values around the node of the current try
      integer :: position = 0, node = 0, support = 0
      real(dp) :: candidate = 0.0_dp, candidate_mean = 0.0_dp
   contains
      procedure :: propose, keep, measure
   end type image_t

contains

   !> Give every free node a candidate, and then let so many random pairs of them exchange their values.
   subroutine fill_nodes(pools, exchanges, state, values)
      type(pools_t), intent(in) :: pools
      integer, intent(in) :: exchanges
      integer(i64), intent(inout) :: state(4)
      real(dp), intent(inout), contiguous :: values(:)
      real(dp) :: held
      integer :: i, first, second

      do i = 1, size(pools%free)
         values(pools%free(i)) = candidate_from(pools, pools%pool(i), state)
      end do
      do i = 1, exchanges
         first = pools%free(random_index(state, size(pools%free)))
         second = pools%free(random_index(state, size(pools%free)))
         held = values(first)
         values(first) = values(second)
         values(second) = held
      end do
   end subroutine fill_nodes

   !> A value that is uniform in a random gap between two consecutive values of a pool.
   real(dp) function candidate_from(pools, pool, state) result(candidate)
      type(pools_t), intent(in) :: pools
      integer, intent(in) :: pool
      integer(i64), intent(inout) :: state(4)
      real(dp) :: u
      integer :: low, high, middle

      u = uniform(state)
      low = pools%starts(pool)
      high = pools%starts(pool + 1) - 1
      do while (high - low > 1)
         middle = low + (high - low)/2
         if (u > pools%cumulative(middle)) then
            low = middle
         else
            high = middle
         end if
      end do
      candidate = pools%values(low) + uniform(state)*(pools%values(high) - pools%values(low))
   end function candidate_from

   subroutine propose(self, state, sums)
      class(image_t), intent(inout) :: self
      integer(i64), intent(inout) :: state(4)
      real(dp), intent(inout), contiguous :: sums(:)
      real(dp) :: old, new
      integer :: k, lags, done

      if (.not. self%same_try) then
         self%position = random_index(state, size(self%pools%free))
         self%node = self%pools%free(self%position)
         call gather_neighbours(self)
      end if
      self%candidate = candidate_from(self%pools, self%pools%pool(self%position), state)
      old = self%values(self%node)
      new = self%candidate

      done = size(self%quantiles)
      sums(:done) = sums(:done) + (indicator(new, self%quantiles) - indicator(old, self%quantiles))
      lags = size(self%per_pair)
      sums(done + 1:done + lags) = sums(done + 1:done + lags) + self%per_pair* &
                                   (added_square(old, new, self%neighbours(:, 1)) + added_square(old, new, self%neighbours(:, 2)))
      done = done + lags
      do k = 1, size(self%thresholds)
         if ((old <= self%thresholds(k)) .neqv. (new <= self%thresholds(k))) then
            sums(done + 1:done + lags) = sums(done + 1:done + lags) + self%per_pair* &
                                         (added_contrast(new, self%neighbours(:, 1), self%thresholds(k)) &
                                          + added_contrast(new, self%neighbours(:, 2), self%thresholds(k)))
         end if
         done = done + lags
      end do
      if (size(self%means) > 0) call change_support(self, sums(done + 1:done + 3), sums(done + 4:))
   end subroutine propose

   !> Look up the values at each lag on either side of the node. Beyond the grid they are NaN.
   subroutine gather_neighbours(self)
      type(image_t), intent(inout) :: self
      integer :: here(3), there(3), lag, side

      if (.not. allocated(self%neighbours)) allocate (self%neighbours(size(self%per_pair), 2))
      here(1) = mod(self%node - 1, self%cells(1))
      here(2) = mod((self%node - 1)/self%cells(1), self%cells(2))
      here(3) = (self%node - 1)/(self%cells(1)*self%cells(2))
      do side = 1, 2
         do lag = 1, size(self%per_pair)
            there = here + merge(1, -1, side == 1)*self%lags(:, lag)
            if (any(there < 0 .or. there >= self%cells)) then
               self%neighbours(lag, side) = nan
            else
               self%neighbours(lag, side) = self%values(1 + there(1) + self%cells(1)*(there(2) + self%cells(2)*there(3)))
            end if
         end do
      end do
   end subroutine gather_neighbours

   !> Add the candidate's effect on its support to the moments and the counts of the joint classes.
   subroutine change_support(self, moments, counts)
      type(image_t), intent(inout) :: self
      real(dp), intent(inout) :: moments(3)
      real(dp), intent(inout), contiguous :: counts(:)
      real(dp) :: old, new
      integer :: layers, row, first, old_class, new_class

      layers = size(self%values)/size(self%means)
      self%support = 1 + mod(self%node - 1, size(self%means))
      old = self%means(self%support)
      new = self%candidate
      if (layers > 1) new = old + (self%candidate - self%values(self%node))/layers
      self%candidate_mean = new
      moments = moments + self%per_support*(new - old)*[1.0_dp, new + old - 2.0_dp*self%centre, self%secondary(self%support)]

      row = self%secondary_class(self%support)
      first = 1 + (row - 1)*(size(self%class_limits, 1) + 1)
      old_class = first + count(self%class_limits(:, row) <= old)
      new_class = first + count(self%class_limits(:, row) <= new)
      counts(old_class) = counts(old_class) - 1.0_dp
      counts(new_class) = counts(new_class) + 1.0_dp
   end subroutine change_support

   subroutine keep(self)
      class(image_t), intent(inout) :: self
      self%values(self%node) = self%candidate
      if (size(self%means) > 0) self%means(self%support) = self%candidate_mean
   end subroutine keep

   !> The misfits of the histogram, the variogram, the indicators, the correlation and the classes.
   subroutine measure(self, sums, misfits)
      class(image_t), intent(in) :: self
      real(dp), intent(in), contiguous :: sums(:)
      real(dp), intent(out), contiguous :: misfits(:)
      integer :: k, lags, done

      misfits = 0.0_dp
      done = size(self%quantiles)
      associate (p => self%probabilities)
         misfits(1) = sum((0.5_dp - p*(1.0_dp - p))*abs(self%per_node*sums(:done) - p))
      end associate
      lags = size(self%per_pair)
      misfits(2) = sum((sums(done + 1:done + lags)/self%variogram - 1.0_dp)**2)
      done = done + lags
      do k = 1, size(self%thresholds)
         misfits(3) = misfits(3) + sum((sums(done + 1:done + lags) - self%indicator_variograms(:, k))**2)
         done = done + lags
      end do
      if (size(self%means) == 0) return
      misfits(4) = (correlation_of(sums(done + 3), sums(done + 2) - sums(done + 1)**2, 1.0_dp) - self%target_correlation)**2
      misfits(5) = sum(abs(sums(done + 4:) - self%class_targets))
   end subroutine measure

   elemental real(dp) function indicator(value, threshold)
      real(dp), intent(in) :: value, threshold
      indicator = merge(1.0_dp, 0.0_dp, value <= threshold)
   end function indicator

   !> What the squared difference from a neighbour gains when a value is replaced. A missing neighbour gives 0.
   elemental real(dp) function added_square(old, new, neighbour)
      real(dp), intent(in) :: old, new, neighbour
      added_square = merge((new - old)*((new - neighbour) + (old - neighbour)), 0.0_dp, neighbour <= huge(neighbour))
   end function added_square

   !> The same for an indicator, when the new value has crossed its threshold.
   elemental real(dp) function added_contrast(new, neighbour, threshold)
      real(dp), intent(in) :: new, neighbour, threshold

      added_contrast = merge(1.0_dp, -1.0_dp, (new <= threshold) .neqv. (neighbour <= threshold))
      added_contrast = merge(added_contrast, 0.0_dp, neighbour <= huge(neighbour))
   end function added_contrast

end module annealed_grid
