!> A balanced k-d tree held in plain arrays, so that Python can own it between calls.
!> Node 1 covers every point; node i gives the first half of its points to node 2i and the rest to 2i + 1.
module kdtree
   use kinds, only: dp
   use sorting, only: partition_at
   implicit none(type, external)
   private
   public :: tree_t, build_tree, kth_distance, points_within, farthest

   type :: tree_t
      real(dp), pointer, contiguous :: points(:, :) => null()  !< (n, 3), in tree order
      real(dp), pointer, contiguous :: boxes(:, :) => null()   !< low and high corner of each node
      integer, pointer, contiguous :: order(:) => null()       !< each point's place in the input, from 1
   end type tree_t

   integer, parameter :: deepest = 64

contains

   !> Reorder the points into a tree with size(boxes, 2) nodes, one less than a power of two.
   subroutine build_tree(points, order, boxes)
      real(dp), intent(inout) :: points(:, :)
      integer, intent(out), contiguous :: order(:)
      real(dp), intent(out) :: boxes(:, :)
      real(dp), allocatable :: keys(:)
      integer :: i

      allocate (keys(size(order)))
      do i = 1, size(order)
         order(i) = i
      end do
      call split(1, 1, size(order))
      do i = 1, 3
         keys(:) = points(order, i)
         points(:, i) = keys
      end do

   contains

      recursive subroutine split(node, first, last)
         integer, intent(in) :: node, first, last
         integer :: axis, j

         boxes(1:3, node) = huge(1.0_dp)
         boxes(4:6, node) = -huge(1.0_dp)
         do j = first, last
            boxes(1:3, node) = min(boxes(1:3, node), points(order(j), 1:3))
            boxes(4:6, node) = max(boxes(4:6, node), points(order(j), 1:3))
         end do
         if (2*node > size(boxes, 2)) return
         axis = maxloc(boxes(4:6, node) - boxes(1:3, node), dim=1)
         keys(first:last) = points(order(first:last), axis)
         call partition_at(last - first + 1, keys(first:last), order(first:last), middle(first, last) - first + 1)
         call split(2*node, first, middle(first, last))
         call split(2*node + 1, middle(first, last) + 1, last)
      end subroutine split

   end subroutine build_tree

   !> Squared distance from a point to its k-th nearest, or `limit` if that is less.
   real(dp) function kth_distance(tree, point, k, limit, heap) result(bound)
      type(tree_t), intent(in) :: tree
      real(dp), intent(in) :: point(3), limit
      integer, intent(in) :: k
      real(dp), intent(out) :: heap(k)
      integer :: stack(3, deepest), depth, node, first, last, i
      real(dp) :: d

      heap = limit
      depth = 1
      stack(:, 1) = [1, 1, size(tree%order)]
      do while (depth > 0)
         node = stack(1, depth)
         first = stack(2, depth)
         last = stack(3, depth)
         depth = depth - 1
         if (gap(tree, node, point) >= heap(1)) cycle
         if (2*node > size(tree%boxes, 2)) then
            do i = first, last
               d = distance(tree, i, point)
               if (d < heap(1)) call replace_largest(k, heap, d)
            end do
         else
            i = merge(1, 0, gap(tree, 2*node, point) < gap(tree, 2*node + 1, point))  ! the nearer goes on top
            stack(:, depth + 1 + i) = [2*node, first, middle(first, last)]
            stack(:, depth + 2 - i) = [2*node + 1, middle(first, last) + 1, last]
            depth = depth + 2
         end if
      end do
      bound = heap(1)
   end function kth_distance

   !> Tree positions, ascending, of the points within a squared distance. The list is cut short,
   !> with n > most, once it passes `most`; `found` needs one spare element.
   subroutine points_within(tree, point, bound, most, found, n)
      type(tree_t), intent(in) :: tree
      real(dp), intent(in) :: point(3), bound
      integer, intent(in) :: most
      integer, intent(inout), contiguous :: found(:)
      integer, intent(out) :: n
      integer :: stack(3, deepest), depth, node, first, last, i

      n = 0
      depth = 1
      stack(:, 1) = [1, 1, size(tree%order)]
      do while (depth > 0 .and. n <= most)
         node = stack(1, depth)
         first = stack(2, depth)
         last = stack(3, depth)
         depth = depth - 1
         if (gap(tree, node, point) > bound) cycle
         if (2*node > size(tree%boxes, 2)) then
            do i = first, last
               found(n + 1) = i
               n = n + merge(1, 0, distance(tree, i, point) <= bound)
            end do
         else
            stack(:, depth + 1) = [2*node + 1, middle(first, last) + 1, last]
            stack(:, depth + 2) = [2*node, first, middle(first, last)]
            depth = depth + 2
         end if
      end do
   end subroutine points_within

   !> A squared distance that no point of the tree exceeds.
   pure real(dp) function farthest(tree, point)
      type(tree_t), intent(in) :: tree
      real(dp), intent(in) :: point(3)
      farthest = sum(max(point - tree%boxes(1:3, 1), tree%boxes(4:6, 1) - point)**2)
   end function farthest

   pure integer function middle(first, last)
      integer, intent(in) :: first, last
      middle = first + (last - first)/2
   end function middle

   pure real(dp) function distance(tree, i, point)
      type(tree_t), intent(in) :: tree
      integer, intent(in) :: i
      real(dp), intent(in) :: point(3)
      distance = sum((tree%points(i, 1:3) - point)**2)
   end function distance

   !> Squared distance from a point to a node's box.
   pure real(dp) function gap(tree, node, point)
      type(tree_t), intent(in) :: tree
      integer, intent(in) :: node
      real(dp), intent(in) :: point(3)
      gap = sum(max(tree%boxes(1:3, node) - point, point - tree%boxes(4:6, node), 0.0_dp)**2)
   end function gap

   pure subroutine replace_largest(k, heap, key)
      integer, intent(in) :: k
      real(dp), intent(inout) :: heap(k)
      real(dp), intent(in) :: key
      integer :: parent, child

      parent = 1
      do while (2*parent <= k)
         child = 2*parent
         child = child + merge(1, 0, heap(min(child + 1, k)) > heap(child))
         if (heap(child) <= key) exit
         heap(parent) = heap(child)
         parent = child
      end do
      heap(parent) = key
   end subroutine replace_largest

end module kdtree
