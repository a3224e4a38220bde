!> The informed nodes around each node of a path. A node is informed if its rank on the path is lower,
!> so the whole path can be searched at once, before any value is drawn.
module node_search
   use kinds, only: dp, i8
   use geometry, only: transform
   implicit none(type, external)
   private
   public :: template_t, informed_nodes, keep_nearest

   !> Offsets from a node, in the order in which they are tried.
   type :: template_t
      integer :: counts(3), per_octant, most_soft
      integer, pointer, contiguous :: offsets(:, :) => null(), steps(:) => null()
      integer(i8), pointer, contiguous :: octants(:) => null()
      !> (nodes to the nearer edge, axis): how many of the first offsets cannot leave the grid along that axis.
      integer, pointer, contiguous :: safe(:, :) => null()
   end type template_t

contains

   !> For each node, from 1: the template entries that lead to informed nodes, and those nodes, followed by
   !> zeros. A node with a soft datum also counts until the path has passed it, and is then given negative.
   !> The nodes are searched in `order`, from 0, which should follow the grid so that its ranks stay in the cache.
   subroutine informed_nodes(template, rank, soft, path, order, threads, entries, nodes, found)
      type(template_t), intent(in) :: template
      integer, intent(in), contiguous :: rank(:), path(:), order(:)
      integer(i8), intent(in), contiguous :: soft(:)
      integer, intent(in) :: threads
      integer, intent(out), contiguous :: entries(:, :), nodes(:, :), found(:)
      integer :: k, t

      !$omp parallel do schedule(dynamic, 256) private(t) num_threads(threads) if(threads > 1 .and. size(path) > 128)
      do k = 1, size(path)
         t = order(k) + 1
         call around(template, size(rank), rank, soft, path(t), size(entries, 1), entries(:, t), nodes(:, t), found(t))
      end do
   end subroutine informed_nodes

   subroutine around(template, n, rank, soft, node, most, entries, nodes, found)
      type(template_t), intent(in) :: template
      integer, intent(in) :: n, rank(n), node, most
      integer(i8), intent(in), contiguous :: soft(:)
      integer, intent(out) :: entries(most), nodes(most), found
      integer :: at(3), in_octant(0:7), axis, safe, e, other, softs

      at = [mod(node - 1, template%counts(1)), mod((node - 1)/template%counts(1), template%counts(2)), &
            (node - 1)/(template%counts(1)*template%counts(2))]
      found = 0
      if (template%per_octant == 0 .and. size(soft) == 0) then
         safe = size(template%steps)
         do axis = 1, 3
            safe = min(safe, template%safe(min(at(axis) + 1, template%counts(axis) - at(axis), size(template%safe, 1)), axis))
         end do
         call scan_plain(size(template%steps), safe, template%steps, template%offsets, at, template%counts, &
                         n, rank, node, most, entries, found)
         do e = 1, found
            nodes(e) = node + template%steps(entries(e))
         end do
      else
         in_octant = 0
         softs = 0
         do e = 1, size(template%steps)
            if (any(at + template%offsets(:, e) < 0 .or. at + template%offsets(:, e) >= template%counts)) cycle
            other = node + template%steps(e)
            if (rank(other) >= rank(node)) then
               if (size(soft) == 0) cycle
               if (soft(other) == 0 .or. softs == template%most_soft) cycle
               softs = softs + 1
               other = -other
            end if
            in_octant(template%octants(e)) = in_octant(template%octants(e)) + 1
            if (template%per_octant > 0 .and. in_octant(template%octants(e)) > template%per_octant) cycle
            found = found + 1
            entries(found) = e
            nodes(found) = other
            if (found == most .or. (template%per_octant > 0 .and. found/8 == template%per_octant)) exit
         end do
      end if
      entries(found + 1:) = 0
      nodes(found + 1:) = 0
   end subroutine around

   !> A run of offsets is tested into a mask, with no branch or store, so that its ranks are all fetched at once.
   pure subroutine scan_plain(length, safe, steps, offsets, at, counts, n, rank, node, most, entries, found)
      integer, intent(in) :: length, safe, steps(length), offsets(3, length), at(3), counts(3), n, rank(n), node, most
      integer, intent(out) :: entries(most), found
      integer, parameter :: run = 24
      integer :: first, last, e, own, hits, margin(3), outside

      own = rank(node)
      found = 0
      do first = 1, length, run
         last = min(first + run - 1, length)
         hits = 0
         if (last <= safe) then
            do e = last, first, -1
               hits = 2*hits + merge(1, 0, rank(node + steps(e)) < own)
            end do
         else
            do e = last, first, -1
               margin = ior(at + offsets(:, e), counts - 1 - at - offsets(:, e))
               outside = shifta(ior(ior(margin(1), margin(2)), margin(3)), 31)
               hits = 2*hits + merge(1, 0, rank(node + iand(steps(e), not(outside))) < own)
            end do
         end if
         do while (hits /= 0)
            found = found + 1
            entries(found) = first + trailz(hits)
            if (found == most) return
            hits = iand(hits, hits - 1)
         end do
      end do
   end subroutine scan_plain

   !> Cut each target's nodes and data, both nearest first, to the nearest size(entries, 1) of them together.
   subroutine keep_nearest(distances, axes, xyz, targets, entries, nodes, found, data)
      real(dp), intent(in), contiguous :: distances(:), xyz(:, :), targets(:, :)
      real(dp), intent(in) :: axes(3, 3)
      integer, intent(inout), contiguous :: entries(:, :), nodes(:, :), found(:), data(:, :)
      integer :: t, kept

      do t = 1, size(found)
         kept = 0
         do while (kept < size(data, 1))
            if (data(kept + 1, t) == 0) exit
            if (found(t) + kept == size(entries, 1)) then
               if (found(t) == 0) exit
               if (sum(transform(axes, xyz(:, data(kept + 1, t)) - targets(:, t))**2) > distances(entries(found(t), t))) exit
               entries(found(t), t) = 0
               nodes(found(t), t) = 0
               found(t) = found(t) - 1
            end if
            kept = kept + 1
         end do
         data(kept + 1:, t) = 0
      end do
   end subroutine keep_nearest

end module node_search
