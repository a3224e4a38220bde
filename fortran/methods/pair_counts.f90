!> anneal's sweep: each node takes the category that brings the image's pair counts nearest a training image's.
module pair_counts
   use kinds, only: dp, i64
   implicit none(type, external)
   private
   public :: visit_nodes

   !> Costs that differ by less than this share are tied: only rounding tells them apart.
   real(dp), parameter :: tied = 1.0e-12_dp

contains

   !> Visit so many nodes, from the one at `position`, which moves on. Nodes and categories count from 1.
   subroutine visit_nodes(cells, lags, weights, visits, position, image, excess, changed)
      integer, intent(in) :: cells(3), visits
      integer, intent(in), contiguous :: lags(:, :)
      real(dp), intent(in), contiguous :: weights(:)  !< 1 over the square of each lag's number of pairs
      integer(i64), intent(inout) :: position
      integer, intent(inout), contiguous :: image(:)
      real(dp), intent(inout), contiguous :: excess(:, :, :)  !< (head, tail, lag): the count less the training image's
      integer, intent(out) :: changed
      integer, allocatable :: ahead(:), behind(:)
      integer(i64) :: period
      integer :: visit, node, category

      allocate (ahead(size(weights)), behind(size(weights)))
      period = 2
      do while (period <= size(image))
         period = 2*period
      end do
      changed = 0
      do visit = 1, visits
         node = int(position)
         call gather(cells, lags, 1, image, node, ahead)
         call gather(cells, lags, -1, image, node, behind)
         call count_pairs(image(node), ahead, behind, -1.0_dp, excess)
         category = best_category(image(node), ahead, behind, weights, excess)
         call count_pairs(category, ahead, behind, 1.0_dp, excess)
         if (category /= image(node)) changed = changed + 1
         image(node) = category
         ! This congruential sequence passes through every number below the period once.
         do
            position = iand(5*position + 1, period - 1)
            if (position >= 1 .and. position <= size(image)) exit
         end do
      end do
   end subroutine visit_nodes

   !> The category at each lag from a node, forwards (side 1) or backwards (-1). Beyond the grid it is 0.
   pure subroutine gather(cells, lags, side, image, node, found)
      integer, intent(in) :: cells(3), side, node
      integer, intent(in), contiguous :: lags(:, :), image(:)
      integer, intent(out), contiguous :: found(:)
      integer :: here(3), there(3), lag

      here = [mod(node - 1, cells(1)), mod((node - 1)/cells(1), cells(2)), (node - 1)/(cells(1)*cells(2))]
      do lag = 1, size(found)
         there = here + side*lags(1:3, lag)
         found(lag) = 0
         if (all(there >= 0 .and. there < cells)) found(lag) = image(1 + there(1) + cells(1)*(there(2) + cells(2)*there(3)))
      end do
   end subroutine gather

   !> Add a step to the count of each pair that a node of this category makes with its neighbours.
   pure subroutine count_pairs(category, ahead, behind, step, excess)
      integer, intent(in) :: category
      integer, intent(in), contiguous :: ahead(:), behind(:)
      real(dp), intent(in) :: step
      real(dp), intent(inout), contiguous :: excess(:, :, :)
      integer :: lag

      do lag = 1, size(ahead)
         if (ahead(lag) > 0) excess(ahead(lag), category, lag) = excess(ahead(lag), category, lag) + step
         if (behind(lag) > 0) excess(category, behind(lag), lag) = excess(category, behind(lag), lag) + step
      end do
   end subroutine count_pairs

   !> The category that adds least to the misfit, for a node whose pairs are not counted. A tie keeps its own.
   pure integer function best_category(own, ahead, behind, weights, excess) result(best)
      integer, intent(in) :: own
      integer, intent(in), contiguous :: ahead(:), behind(:)
      real(dp), intent(in), contiguous :: weights(:), excess(:, :, :)
      real(dp) :: least, cost
      integer :: category

      best = own
      least = cost_of(own)
      do category = 1, size(excess, 1)
         if (category == own) cycle
         cost = cost_of(category)
         if (cost < least - tied*(abs(least) + weights(1))) then
            best = category
            least = cost
         end if
      end do

   contains

      !> One more pair raises a squared excess e**2 by 2e + 1. Two in the same count raise it by 2 more than twice that.
      pure real(dp) function cost_of(trial)
         integer, intent(in) :: trial
         real(dp) :: rise
         integer :: lag

         cost_of = 0.0_dp
         do lag = 1, size(weights)
            rise = 0.0_dp
            if (ahead(lag) > 0) rise = 2.0_dp*excess(ahead(lag), trial, lag) + 1.0_dp
            if (behind(lag) > 0) rise = rise + 2.0_dp*excess(trial, behind(lag), lag) + 1.0_dp
            if (ahead(lag) == trial .and. behind(lag) == trial) rise = rise + 2.0_dp
            cost_of = cost_of + weights(lag)*rise
         end do
      end function cost_of

   end function best_category

end module pair_counts
