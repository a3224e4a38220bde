!> A balanced k-d tree held in plain arrays, so that Python can own it between calls.
!> Node 1 covers every point; node i gives the first half of its points to node 2i and the rest to 2i + 1.
!>
!> The queries walk the tree with a stack, on which an entry is a node with its first and last point.
module kdtree
   use kinds, only: dp
   use sorting, only: partition_at
   implicit none(type, external)
   private
   public :: tree_t, build_tree, kth_distance, points_within, farthest, leaf_range, leaves_near

   type :: tree_t
      real(dp), pointer, contiguous :: points(:, :) => null()  !< (point, axis), in tree order
      real(dp), pointer, contiguous :: boxes(:, :) => null()   !< (6, node): the low corner, and then the high corner
      integer, pointer, contiguous :: order(:) => null()       !< each point's position in the input, from 1
   end type tree_t

   !> The size of a query's stack, which is more than any tree needs.
   integer, parameter :: max_depth = 64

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

      !> Find the box of a node's points, and divide them between its children along the box's longest axis.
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

   !> The squared distance from a point to its k-th nearest, or `limit` if that is less.
   !> `heap` is work space: it holds the k smallest squared distances so far, with the largest first.
   !> A point does not count if it is flagged in `ignored`, which is in the input's order, or empty.
   real(dp) function kth_distance(tree, point, k, limit, ignored, heap) result(bound)
      type(tree_t), intent(in) :: tree
      real(dp), intent(in) :: point(3), limit
      integer, intent(in) :: k
      integer, intent(in), contiguous :: ignored(:)
      real(dp), intent(out) :: heap(k)
      integer :: stack(3, max_depth), depth, node, first, last, i
      real(dp) :: squared
      logical :: left_is_nearer

      heap = limit
      depth = 1
      stack(:, 1) = [1, 1, size(tree%order)]
      do while (depth > 0)
         call pop(stack, depth, node, first, last)
         if (squared_gap(tree, node, point) >= heap(1)) cycle
         if (is_leaf(tree, node)) then
            do i = first, last
               squared = squared_distance(tree, i, point)
               if (squared >= heap(1)) cycle
               if (size(ignored) > 0) then
                  if (ignored(tree%order(i)) /= 0) cycle
               end if
               call replace_largest(k, heap, squared)
            end do
         else
            left_is_nearer = squared_gap(tree, 2*node, point) < squared_gap(tree, 2*node + 1, point)
            call push_children(stack, depth, node, first, last, left_on_top=left_is_nearer)
         end if
      end do
      bound = heap(1)
   end function kth_distance

   !> Find the tree positions, in ascending order, of the n points within the squared distance `bound`.
   !> The search stops early once n exceeds `most`. `found` needs one spare element.
   subroutine points_within(tree, point, bound, most, found, n)
      type(tree_t), intent(in) :: tree
      real(dp), intent(in) :: point(3), bound
      integer, intent(in) :: most
      integer, intent(inout), contiguous :: found(:)
      integer, intent(out) :: n
      integer :: stack(3, max_depth), depth, node, first, last, i

      n = 0
      depth = 1
      stack(:, 1) = [1, 1, size(tree%order)]
      do while (depth > 0 .and. n <= most)
         call pop(stack, depth, node, first, last)
         if (squared_gap(tree, node, point) > bound) cycle
         if (is_leaf(tree, node)) then
            do i = first, last
               ! Every point is stored, and only those within the bound are counted. This needs no branch.
               found(n + 1) = i
               n = n + merge(1, 0, squared_distance(tree, i, point) <= bound)
            end do
         else
            call push_children(stack, depth, node, first, last, left_on_top=.true.)
         end if
      end do
   end subroutine points_within

   !> Find the node of a leaf, and its first and last point. Leaves are counted from 1.
   pure subroutine leaf_range(tree, leaf, node, first, last)
      type(tree_t), intent(in) :: tree
      integer, intent(in) :: leaf
      integer, intent(out) :: node, first, last
      integer :: level

      node = size(tree%boxes, 2)/2 + leaf
      first = 1
      last = size(tree%order)
      ! Below its leading bit, a node's number spells the way to it from the root: 0 is left and 1 is right.
      do level = bit_size(node) - leadz(node) - 2, 0, -1
         if (btest(node, level)) then
            first = middle(first, last) + 1
         else
            last = middle(first, last)
         end if
      end do
   end subroutine leaf_range

   !> List the n leaves that may hold partners for the points of a box, each as its node, first point and last point.
   !>
   !> A leaf is listed if it ends at or after the tree position `from`, comes within 1 of the box along every axis,
   !> and comes within the squared distance `bound` of it once the axes are multiplied by `stretch`.
   pure subroutine leaves_near(tree, box, from, stretch, bound, leaves, n)
      type(tree_t), intent(in) :: tree
      real(dp), intent(in) :: box(6), stretch(3), bound
      integer, intent(in) :: from
      integer, intent(inout), contiguous :: leaves(:, :)
      integer, intent(out) :: n
      integer :: stack(3, max_depth), depth, node, first, last
      real(dp) :: apart(3)

      n = 0
      depth = 1
      stack(:, 1) = [1, 1, size(tree%order)]
      do while (depth > 0)
         call pop(stack, depth, node, first, last)
         apart = max(tree%boxes(1:3, node) - box(4:6), box(1:3) - tree%boxes(4:6, node), 0.0_dp)
         if (last < from) cycle
         if (any(apart > 1.0_dp)) cycle
         if (sum((apart*stretch)**2) > bound) cycle
         if (is_leaf(tree, node)) then
            n = n + 1
            leaves(:, n) = [node, first, last]
         else
            call push_children(stack, depth, node, first, last, left_on_top=.true.)
         end if
      end do
   end subroutine leaves_near

   !> Take the top entry off the stack.
   pure subroutine pop(stack, depth, node, first, last)
      integer, intent(in) :: stack(3, max_depth)
      integer, intent(inout) :: depth
      integer, intent(out) :: node, first, last
      node = stack(1, depth)
      first = stack(2, depth)
      last = stack(3, depth)
      depth = depth - 1
   end subroutine pop

   !> Put both children of a node on the stack. The one on top is visited first.
   pure subroutine push_children(stack, depth, node, first, last, left_on_top)
      integer, intent(inout) :: stack(3, max_depth), depth
      integer, intent(in) :: node, first, last
      logical, intent(in) :: left_on_top
      stack(:, depth + merge(2, 1, left_on_top)) = [2*node, first, middle(first, last)]
      stack(:, depth + merge(1, 2, left_on_top)) = [2*node + 1, middle(first, last) + 1, last]
      depth = depth + 2
   end subroutine push_children

   !> A squared distance that no point of the tree exceeds.
   pure real(dp) function farthest(tree, point)
      type(tree_t), intent(in) :: tree
      real(dp), intent(in) :: point(3)
      farthest = sum(max(point - tree%boxes(1:3, 1), tree%boxes(4:6, 1) - point)**2)
   end function farthest

   !> Whether a node has no children.
   pure logical function is_leaf(tree, node)
      type(tree_t), intent(in) :: tree
      integer, intent(in) :: node
      is_leaf = 2*node > size(tree%boxes, 2)
   end function is_leaf

   !> The last of the points first..last that goes to the left child.
   pure integer function middle(first, last)
      integer, intent(in) :: first, last
      middle = first + (last - first)/2
   end function middle

   !> The squared distance from a point to the one at tree position i.
   pure real(dp) function squared_distance(tree, i, point)
      type(tree_t), intent(in) :: tree
      integer, intent(in) :: i
      real(dp), intent(in) :: point(3)
      squared_distance = sum((tree%points(i, 1:3) - point)**2)
   end function squared_distance

   !> The squared distance from a point to a node's box, which is 0 inside it.
   pure real(dp) function squared_gap(tree, node, point)
      type(tree_t), intent(in) :: tree
      integer, intent(in) :: node
      real(dp), intent(in) :: point(3)
      squared_gap = sum((min(max(point, tree%boxes(1:3, node)), tree%boxes(4:6, node)) - point)**2)
   end function squared_gap

   !> Replace the largest key of a max-heap, and sift the new key down to its position.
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
