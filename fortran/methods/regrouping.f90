!> Simulated annealing of the assignment of pieces, each a small cluster of samples, to units.
!>
!> The score of an assignment is the sum of the gains of the adjacent pieces that share a unit, plus a log prior for
!> the size of each unit.
module regrouping
   use kinds, only: dp
   implicit none(type, external)
   private
   public :: anneal_pieces

contains

   !> Sweep over the pieces once at each temperature, and draw each one's unit among those that it touches.
   !>
   !> The units stay connected and never empty. A piece with the label 0 has no unit, and joins the first to reach it.
   !> The legend of unit_regrouping, in clustering_api, describes the arguments.
   pure subroutine anneal_pieces(starts, adjacent, gains, sizes, size_prior, temperatures, uniforms, units, labels)
      integer, intent(in), contiguous :: starts(:), adjacent(:), sizes(:)
      real(dp), intent(in), contiguous :: gains(:), size_prior(0:), temperatures(:), uniforms(:, :)
      integer, intent(in) :: units
      integer, intent(inout), contiguous :: labels(:)
      real(dp) :: scores(0:units), weights(units)
      integer :: unit_sizes(0:units), contacts(0:units), sweep, piece, unit, old, new, others, k

      do unit = 0, units
         unit_sizes(unit) = sum(sizes, mask=labels == unit)
      end do
      do sweep = 1, size(temperatures)
         do piece = 1, size(labels)
            old = labels(piece)
            scores = 0.0_dp
            contacts = 0
            do k = starts(piece) + 1, starts(piece + 1)
               unit = labels(adjacent(k))
               scores(unit) = scores(unit) + gains(k)
               contacts(unit) = contacts(unit) + 1
            end do
            if (contacts(old) == sum(contacts)) cycle  ! It touches no other unit.
            if (old /= 0 .and. contacts(old) == 0) cycle  ! It is the whole of its unit.

            do unit = 1, units
               others = unit_sizes(unit) - merge(sizes(piece), 0, unit == old)
               scores(unit) = scores(unit) + size_prior(others + sizes(piece)) - size_prior(others)
            end do
            scores(1:) = scores(1:) - maxval(scores(1:), mask=contacts(1:) > 0)
            weights = 0.0_dp
            where (contacts(1:) > 0) weights = exp(scores(1:)/temperatures(sweep))
            new = drawn(weights, uniforms(piece, sweep))
            if (new == old) cycle
            if (old /= 0 .and. contacts(old) > 1) then
               if (splits_its_unit(starts, adjacent, labels, piece)) cycle
            end if
            labels(piece) = new
            unit_sizes(old) = unit_sizes(old) - sizes(piece)
            unit_sizes(new) = unit_sizes(new) + sizes(piece)
         end do
      end do
   end subroutine anneal_pieces

   !> Whether the unit of a piece would fall apart without it. The piece must touch another of its unit.
   !> A breadth-first search from one such neighbour looks for the others, which it mostly finds nearby.
   pure logical function splits_its_unit(starts, adjacent, labels, piece) result(splits)
      integer, intent(in), contiguous :: starts(:), adjacent(:), labels(:)
      integer, intent(in) :: piece
      logical :: reached(size(labels))
      integer :: queue(size(labels)), head, tail, other, k

      associate (near => adjacent(starts(piece) + 1:starts(piece + 1)), unit => labels(piece))
         do k = 1, size(near)
            if (labels(near(k)) == unit) queue(1) = near(k)
         end do
         reached = .false.
         reached(piece) = .true.
         reached(queue(1)) = .true.
         head = 0
         tail = 1
         splits = .true.
         do while (splits .and. head < tail)
            head = head + 1
            do k = starts(queue(head)) + 1, starts(queue(head) + 1)
               other = adjacent(k)
               if (reached(other) .or. labels(other) /= unit) cycle
               reached(other) = .true.
               tail = tail + 1
               queue(tail) = other
            end do
            splits = any(labels(near) == unit .and. .not. reached(near))
         end do
      end associate
   end function splits_its_unit

   !> The index that a uniform number in [0, 1) picks, with probabilities in proportion to the weights.
   pure integer function drawn(weights, uniform)
      real(dp), intent(in), contiguous :: weights(:)
      real(dp), intent(in) :: uniform
      real(dp) :: remaining

      remaining = uniform*sum(weights)
      do drawn = 1, size(weights)
         remaining = remaining - weights(drawn)
         if (remaining < 0.0_dp) return
      end do
      drawn = maxloc(weights, 1)  ! Only rounding gets here.
   end function drawn

end module regrouping
