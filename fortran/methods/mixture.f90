!> Metropolis chains over the units of the samples in a mixture of Gaussian fields.
!>
!> Every move gives another unit to a piece: a connected set of samples that share a unit and a patch.
module mixture
   use kinds, only: dp, i8, i64
   use mixture_contrast, only: totals_of, move_totals, contrast
   use mixture_density, only: samples_t, unit_t, most_units, unit_term, value_term
   use mixture_parameters, only: chain_t, unpacked, refresh, draw_fields, draw_potts_strength
   use random, only: uniform
   implicit none(type, external)
   private
   public :: run_chain, densities_by_unit

   !> This share of the proposals ignores the units around a piece.
   real(dp), parameter :: blind_share = 0.1_dp
   !> A unit's odds of being proposed count at most this many edges for each sample of the piece.
   real(dp), parameter :: most_edges = 3.0_dp
   !> This row of a unit's parameters holds the Potts strength.
   integer, parameter :: potts_row = 3

   !> The terms that a proposal alters, with their new values.
   type :: changes_t
      integer :: units = 0, values = 0                         !< the numbers of altered unit terms and value terms
      integer, allocatable :: of_unit(:), of_value(:)          !< the samples that they belong to
      integer, allocatable :: reach(:)                         !< the new reach of each altered value term
      real(dp), allocatable :: unit_terms(:), value_terms(:)   !< their new values
      logical, allocatable :: unit_listed(:), value_listed(:)  !< for each sample, whether it is listed yet
   end type changes_t

contains

   !> Run one iteration for each of `choices`: moves of the pieces within that column of `patches`, moves of single
   !> samples, and draws of the parameters. The legend of mixture_steps, in mixture_api, describes the arguments.
   subroutine run_chain(samples, patches, choices, temperatures, least_strength, exact, state, labels, parameters, &
                        label_trace, parameter_trace, densities)
      type(samples_t), intent(in) :: samples
      integer, intent(in), contiguous :: patches(:, :), choices(:)
      real(dp), intent(in) :: temperatures(:), least_strength
      logical, intent(in) :: exact
      integer(i64), intent(inout) :: state(4)
      integer(i8), intent(inout) :: labels(:)
      real(dp), intent(inout) :: parameters(:, :)
      integer(i8), intent(out) :: label_trace(:, :)
      real(dp), intent(out) :: parameter_trace(:, :, :), densities(:, :)
      type(chain_t) :: chain
      type(changes_t) :: changes
      integer, allocatable :: singles(:)
      integer :: n, i, k, step

      n = size(labels)
      allocate (chain%units(size(parameters, 2)), chain%unit_terms(n), chain%value_terms(n), chain%reach(n))
      allocate (changes%of_unit(n), changes%of_value(n), changes%reach(n), changes%unit_terms(n), changes%value_terms(n))
      allocate (changes%unit_listed(n), changes%value_listed(n), source=.false.)
      singles = [(i, i=1, n)]
      chain%state = state
      chain%labels = labels
      chain%potts_strength = max(parameters(potts_row, 1), least_strength)
      do k = 1, size(chain%units)
         chain%units(k) = unpacked(samples, parameters(:, k))
      end do
      call refresh(samples, chain)
      do step = 1, size(choices)
         if (temperatures(step) > 0.0_dp .and. size(chain%units) > 1) then
            call move_pieces(samples, patches(:, choices(step)), temperatures(step), exact, chain, changes)
            call move_pieces(samples, singles, temperatures(step), .true., chain, changes)
         end if
         call draw_fields(samples, chain)
         call draw_potts_strength(samples, chain, least_strength)
         do k = 1, size(chain%units)
            associate (unit => chain%units(k))
               parameters(:, k) = [unit%range, unit%nugget, chain%potts_strength, unit%coefficients, unit%covariance]
            end associate
         end do
         ! Every call starts from fresh totals. So must every iteration, or the rounding would depend on the chunks.
         chain%totals = totals_of(samples, chain%labels, size(chain%units))
         label_trace(:, step) = chain%labels
         parameter_trace(:, :, step) = parameters
         densities(:, step) = [sum(chain%unit_terms), sum(chain%value_terms), contrast(samples, chain%totals)]
      end do
      state = chain%state
      labels = chain%labels
   end subroutine run_chain

   !> Find the log density of each sample's values if it alone were moved to each unit, as (unit, sample).
   subroutine densities_by_unit(samples, labels, parameters, densities)
      type(samples_t), intent(in) :: samples
      integer(i8), intent(in) :: labels(:)
      real(dp), intent(in) :: parameters(:, :)
      real(dp), intent(out) :: densities(:, :)
      type(unit_t) :: units(size(parameters, 2))
      integer(i8), allocatable :: moved(:)
      integer :: i, k, reach

      do k = 1, size(units)
         units(k) = unpacked(samples, parameters(:, k))
      end do
      allocate (moved, source=labels)
      do i = 1, size(labels)
         do k = 1, size(units)
            moved(i) = int(k, i8)
            densities(k, i) = value_term(samples, moved, units, i, reach)
         end do
         moved(i) = labels(i)
      end do
   end subroutine densities_by_unit

   !> Offer each piece one other unit. Exact moves never join two pieces, so the pieces stay as they are and
   !> every move can be undone.
   subroutine move_pieces(samples, patch, temperature, exact, chain, changes)
      type(samples_t), intent(in) :: samples
      integer, intent(in), contiguous :: patch(:)
      real(dp), intent(in) :: temperature
      logical, intent(in) :: exact
      type(chain_t), intent(inout) :: chain
      type(changes_t), intent(inout) :: changes
      integer, allocatable :: piece(:), members(:)
      real(dp) :: odds(most_units), hurdle, drawn
      logical :: joins(most_units)
      integer :: units, first, found, done, e, other, old, new

      units = size(chain%units)
      allocate (piece(size(patch)), members(size(patch)), source=0)
      do first = 1, size(patch)
         if (piece(first) > 0) cycle
         old = chain%labels(first)
         piece(first) = first
         members(1) = first
         found = 1
         done = 0
         odds(:units) = 0.0_dp
         joins(:units) = .false.
         ! The piece grows from its first sample, and the edges that leave it are counted for the unit at their far end.
         do while (done < found)
            done = done + 1
            do e = samples%adjacent_starts(members(done)) + 1, samples%adjacent_starts(members(done) + 1)
               other = samples%adjacent(e)
               if (piece(other) == first) cycle
               if (patch(other) == patch(first)) then
                  if (chain%labels(other) == old .and. piece(other) == 0) then
                     found = found + 1
                     members(found) = other
                     piece(other) = first
                     cycle
                  end if
                  joins(chain%labels(other)) = .true.
               end if
               odds(chain%labels(other)) = odds(chain%labels(other)) + 1.0_dp
            end do
         end do

         ! A unit is proposed in proportion to those edges, and every unit keeps a small chance.
         odds(:units) = min(odds(:units), most_edges*found)
         if (.not. exact .and. sum(odds(:units)) > odds(old)) odds(old) = 0.0_dp
         odds(:units) = odds(:units) + blind_share*max(sum(odds(:units)), 1.0_dp)/units
         drawn = uniform(chain%state)*sum(odds(:units))
         do new = 1, units - 1
            drawn = drawn - odds(new)
            if (drawn < 0.0_dp) exit
         end do
         if (new == old .or. (exact .and. joins(new))) cycle
         ! This is the Metropolis-Hastings test, as a hurdle for the gain in log density.
         hurdle = log(uniform(chain%state))
         if (exact) hurdle = hurdle + log(odds(new)/odds(old))
         call try_unit(samples, members(:found), new, temperature*hurdle, chain, changes)
      end do
   end subroutine move_pieces

   !> Give the members, which share a unit, the new one if the log density gains more than the hurdle.
   subroutine try_unit(samples, members, new, hurdle, chain, changes)
      type(samples_t), intent(in) :: samples
      integer, intent(in) :: members(:), new
      real(dp), intent(in) :: hurdle
      type(chain_t), intent(inout) :: chain
      type(changes_t), intent(inout) :: changes
      real(dp) :: gain
      integer :: old, j, e, i

      old = chain%labels(members(1))
      changes%units = 0
      changes%values = 0
      do j = 1, size(members)
         chain%labels(members(j)) = int(new, i8)
         call list_once(members(j), changes%unit_listed, changes%of_unit, changes%units)
         call list_once(members(j), changes%value_listed, changes%of_value, changes%values)
      end do
      ! The move also alters the terms of later samples that depend on a member.
      do j = 1, size(members)
         do e = samples%later_starts(members(j)) + 1, samples%later_starts(members(j) + 1)
            associate (other => samples%later(1, e), position => samples%later(2, e))
               if (position <= size(samples%votes, 1)) call list_once(other, changes%unit_listed, changes%of_unit, changes%units)
               if (position <= chain%reach(other) .and. (chain%labels(other) == old .or. chain%labels(other) == new)) then
                  call list_once(other, changes%value_listed, changes%of_value, changes%values)
               end if
            end associate
         end do
      end do
      gain = -contrast(samples, chain%totals)
      call move_totals(samples, members, old, new, chain%totals)
      gain = gain + contrast(samples, chain%totals)
      do j = 1, changes%units
         i = changes%of_unit(j)
         changes%unit_listed(i) = .false.
         changes%unit_terms(j) = unit_term(samples, chain%labels, size(chain%units), chain%potts_strength, i)
         gain = gain + (changes%unit_terms(j) - chain%unit_terms(i))
      end do
      do j = 1, changes%values
         i = changes%of_value(j)
         changes%value_listed(i) = .false.
         changes%value_terms(j) = value_term(samples, chain%labels, chain%units, i, changes%reach(j))
         gain = gain + (changes%value_terms(j) - chain%value_terms(i))
      end do
      if (gain > hurdle) then
         chain%unit_terms(changes%of_unit(:changes%units)) = changes%unit_terms(:changes%units)
         chain%value_terms(changes%of_value(:changes%values)) = changes%value_terms(:changes%values)
         chain%reach(changes%of_value(:changes%values)) = changes%reach(:changes%values)
      else
         chain%labels(members) = int(old, i8)
         call move_totals(samples, members, new, old, chain%totals)
      end if
   end subroutine try_unit

   !> Append sample i to a list, unless it is there already.
   pure subroutine list_once(i, listed, items, length)
      integer, intent(in) :: i
      logical, intent(inout) :: listed(:)
      integer, intent(inout) :: items(:), length
      if (listed(i)) return
      listed(i) = .true.
      length = length + 1
      items(length) = i
   end subroutine list_once

end module mixture
