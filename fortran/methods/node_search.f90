!> The informed nodes around each node of a path. A node is informed if its rank on the path is lower,
!> so the whole path can be searched at once, before any value is drawn.
module node_search
   use kinds, only: i8, i64
   implicit none(type, external)
   private
   public :: template_t, informed_nodes, mark, passed

   !> Offsets from a node, in the order in which they are tried.
   !>
   !> The plain search reads two bits of each node, which stay in the cache as the ranks would not: whether the
   !> path has reached it by the end of this chunk, and whether it had before. Their grid has a margin as wide as
   !> the offsets reach, so no offset leaves it.
   type :: template_t
      integer :: counts(3)          !< the grid's nodes along each axis
      integer :: per_octant         !< 0 for no quota
      integer :: most_soft          !< the most soft data that a node may use
      integer(i64) :: strides(0:2)  !< the first node's bit, and the bits between rows and between layers
      integer, pointer, contiguous :: offsets(:, :) => null()      !< (axis, entry), in nodes
      integer, pointer, contiguous :: steps(:) => null()           !< each offset as a difference of node numbers
      integer(i64), pointer, contiguous :: bit_steps(:) => null()  !< and as a difference of bit numbers
      integer(i8), pointer, contiguous :: octants(:) => null()     !< the octant of each offset, from 0
   end type template_t

   !> These are a node's two bits. Bit number b is in the word marks(:, b/64), at position mod(b, 64).
   integer, parameter :: reached = 1, passed = 2

contains

   !> For each node of the next chunk of a path, find the template entries that lead to informed nodes, and those nodes.
   !>
   !> Both are numbered from 1, and followed by zeros. A node with a soft datum also counts before the path has passed
   !> it, and its number is then negative. `marks` must have been started with the nodes that are known beforehand.
   subroutine informed_nodes(template, rank, soft, path, threads, marks, entries, nodes, found)
      type(template_t), intent(in) :: template
      integer, intent(in), contiguous :: rank(:), path(:)
      integer(i8), intent(in), contiguous :: soft(:)
      integer, intent(in) :: threads
      integer(i64), intent(inout), contiguous :: marks(:, 0:)
      integer, intent(out), contiguous :: entries(:, :), nodes(:, :), found(:)
      integer, parameter :: worth_threads = 128
      integer :: t

      call mark(template%counts, template%strides, path, reached, marks)
      !$omp parallel do schedule(dynamic, 256) num_threads(threads) if(threads > 1 .and. size(path) > worth_threads)
      do t = 1, size(path)
         if (template%per_octant == 0 .and. size(soft) == 0) then
            call scan_plain(size(template%steps), template%steps, template%bit_steps, size(marks, 2), marks, size(rank), rank, &
                            path(t), bit_of(template%counts, template%strides, path(t)), size(entries, 1), &
                            entries(:, t), nodes(:, t), found(t))
         else
            call scan_by_rules(template, size(rank), rank, soft, path(t), size(entries, 1), &
                               entries(:, t), nodes(:, t), found(t))
         end if
         entries(found(t) + 1:, t) = 0
         nodes(found(t) + 1:, t) = 0
      end do
      call mark(template%counts, template%strides, path, passed, marks)
   end subroutine informed_nodes

   !> The number of a node's bit in the marks, whose grid has a margin.
   pure integer(i64) function bit_of(counts, strides, node)
      integer, intent(in) :: counts(3), node
      integer(i64), intent(in) :: strides(0:2)
      integer :: row
      row = (node - 1)/counts(1)
      bit_of = strides(0) + node - 1 - row*counts(1) + mod(row, counts(2))*strides(1) + row/counts(2)*strides(2)
   end function bit_of

   !> Mark nodes as `reached`, or as `passed`, which implies reached.
   pure subroutine mark(counts, strides, nodes, level, marks)
      integer, intent(in) :: counts(3), nodes(:), level
      integer(i64), intent(in) :: strides(0:2)
      integer(i64), intent(inout), contiguous :: marks(:, 0:)
      integer(i64) :: bit
      integer :: t
      do t = 1, size(nodes)
         bit = bit_of(counts, strides, nodes(t))
         marks(:level, shiftr(bit, 6)) = ibset(marks(:level, shiftr(bit, 6)), iand(bit, 63_i64))
      end do
   end subroutine mark

   !> Find a node's informed neighbours when there are octant quotas or soft data.
   subroutine scan_by_rules(template, n, rank, soft, node, most, entries, nodes, found)
      type(template_t), intent(in) :: template
      integer, intent(in) :: n, rank(n), node, most
      integer(i8), intent(in), contiguous :: soft(:)
      integer, intent(out) :: entries(most), nodes(most), found
      integer :: indices(3), in_octant(0:7), e, other, soft_count

      indices(1) = mod(node - 1, template%counts(1))
      indices(2) = mod((node - 1)/template%counts(1), template%counts(2))
      indices(3) = (node - 1)/(template%counts(1)*template%counts(2))
      found = 0
      in_octant = 0
      soft_count = 0
      do e = 1, size(template%steps)
         if (any(indices + template%offsets(:, e) < 0 .or. indices + template%offsets(:, e) >= template%counts)) cycle
         other = node + template%steps(e)
         if (rank(other) >= rank(node)) then
            ! The path has not passed this node, so it counts only if it has a soft datum.
            if (size(soft) == 0) cycle
            if (soft(other) == 0 .or. soft_count == template%most_soft) cycle
            soft_count = soft_count + 1
            other = -other
         end if
         in_octant(template%octants(e)) = in_octant(template%octants(e)) + 1
         if (template%per_octant > 0 .and. in_octant(template%octants(e)) > template%per_octant) cycle
         found = found + 1
         entries(found) = e
         nodes(found) = other
         if (found == most) exit
         if (template%per_octant > 0 .and. found/8 == template%per_octant) exit  ! All eight octants are full.
      end do
   end subroutine scan_by_rules

   !> Find a node's informed neighbours when only distance counts.
   !> Most offsets lead to nothing, so a run of them is first tested into a mask, with no branch or store.
   pure subroutine scan_plain(length, steps, bit_steps, words, marks, n, rank, node, own_bit, most, entries, nodes, found)
      integer, intent(in) :: length, steps(length), words, n, rank(n), node, most
      integer(i64), intent(in) :: bit_steps(length), marks(2, 0:words - 1), own_bit
      integer, intent(out) :: entries(most), nodes(most), found
      integer, parameter :: run = 48
      integer(i64) :: hits, bit
      integer :: first, e, count

      count = 0
      runs: do first = 1, length, run
         hits = 0
         !GCC$ unroll 4
         do e = min(first + run - 1, length), first, -1
            bit = own_bit + bit_steps(e)
            hits = shiftl(hits, 1) + iand(shiftr(marks(reached, shiftr(bit, 6)), iand(bit, 63_i64)), 1_i64)
         end do
         do while (hits /= 0)
            e = first + trailz(hits)
            hits = iand(hits, hits - 1)
            bit = own_bit + bit_steps(e)
            ! Only a node of the current chunk needs its rank looked up.
            if (.not. btest(marks(passed, shiftr(bit, 6)), iand(bit, 63_i64))) then
               if (rank(node + steps(e)) >= rank(node)) cycle
            end if
            count = count + 1
            entries(count) = e
            nodes(count) = node + steps(e)
            if (count == most) exit runs
         end do
      end do runs
      found = count
   end subroutine scan_plain

end module node_search
