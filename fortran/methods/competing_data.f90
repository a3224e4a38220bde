!> The data between the nodes of a sequential simulation, where they compete with the nodes for a place.
!>
!> A datum counts only if it is no farther than the last node. Along most of a path that is very near, so a look
!> within that distance costs far less than a search for the nearest data.
module competing_data
   use kinds, only: dp
   use geometry, only: transform
   use sorting, only: sort_distinct
   use kdtree, only: kth_distance
   use bins, only: bins_t, points_nearby
   use candidates, only: candidates_t, start_candidates, fetch, load_found, rank_from, last_key, slack
   use neighbours, only: search_t, octant
   implicit none(type, external)
   private
   public :: add_nearest_data

   !> A datum wins a tie with a node. This share of a squared distance is more than rounding adds to a datum's key.
   real(dp), parameter :: tie = 1.0e-8_dp

contains

   !> Make each target's list the nearest of its nodes and of the data together. The data follow the nodes.
   !>
   !>   distances   the squared length of each template entry, in the search's frame
   !>   targets     the coordinates, from the search's origin
   !>   node_count  the number of nodes in the grid. A datum's source is its number plus this one, and its entry
   !>               is its number plus the length of the template
   !>   entries, sources, found  (in and out) from informed_nodes
   !>   taken       (out) the number of data in each list
   subroutine add_nearest_data(search, binned, distances, targets, node_count, threads, entries, sources, found, taken)
      type(search_t), intent(in) :: search
      type(bins_t), intent(in) :: binned
      real(dp), intent(in), contiguous :: distances(:), targets(:, :)
      integer, intent(in) :: node_count, threads
      integer, intent(inout), contiguous :: entries(:, :), sources(:, :), found(:)
      integer, intent(out), contiguous :: taken(:)
      integer, parameter :: worth_threads = 128

      !$omp parallel num_threads(threads) if(threads > 1 .and. size(found) > worth_threads)
      call add_share(search, binned, distances, targets, node_count, entries, sources, found, taken)
      !$omp end parallel
   end subroutine add_nearest_data

   !> One thread's part.
   subroutine add_share(search, binned, distances, targets, node_count, entries, sources, found, taken)
      type(search_t), intent(in) :: search
      type(bins_t), intent(in) :: binned
      real(dp), intent(in), contiguous :: distances(:), targets(:, :)
      integer, intent(in) :: node_count
      integer, intent(inout), contiguous :: entries(:, :), sources(:, :), found(:), taken(:)
      type(candidates_t) :: list
      real(dp) :: bound
      integer :: most, t, available, n

      most = size(entries, 1)
      call start_candidates(list, search%tree)
      !$omp do schedule(dynamic, 256)
      do t = 1, size(found)
         bound = search%radius**2
         if (found(t) == most) bound = min(bound, distances(entries(most, t))*(1 + tie))
         call nearest_within(search, binned, targets(:, t), bound, most, list, available)

         n = 0
         do while (n < available)
            ! With no room left, the next datum replaces the farthest node, unless that is nearer.
            if (found(t) + n == most) then
               if (list%keys(n + 1) > distances(entries(found(t), t))*(1 + tie)) exit
               found(t) = found(t) - 1
            end if
            n = n + 1
         end do
         entries(found(t) + 1:found(t) + n, t) = size(distances) + list%found(:n)
         sources(found(t) + 1:found(t) + n, t) = node_count + list%found(:n)
         found(t) = found(t) + n
         taken(t) = n
      end do
      !$omp end do nowait
   end subroutine add_share

   !> Put the nearest n data within a squared distance at the head of the list, in order. They are at most `most`,
   !> and obey the quota of each octant.
   subroutine nearest_within(search, binned, target, bound, most, list, n)
      type(search_t), intent(in) :: search
      type(bins_t), intent(in) :: binned
      real(dp), intent(in) :: target(3), bound
      integer, intent(in) :: most
      type(candidates_t), intent(inout) :: list
      integer, intent(out) :: n
      integer, parameter :: unlimited = huge(1) - 1
      real(dp), parameter :: growth = 2.0_dp, smallest_share = 1.0e-12_dp
      real(dp) :: reach

      list%centre = transform(search%axes, target)
      call points_nearby(binned, search%tree, list%centre, bound*slack, most, list%found, list%n)
      if (list%n <= most) then
         call load_found(list, search%tree)
         call keep_allowed(search, target, bound, most, list, n)
         return
      end if
      ! There are more data than places. Look as far as the nearest that fill them, and further if quotas refuse some.
      reach = kth_distance(search%tree, list%centre, most, bound, search%high, list%keys)*slack
      do
         reach = min(max(reach, smallest_share*bound), bound)
         call fetch(list, search%tree, sqrt(reach), unlimited)
         call keep_allowed(search, target, reach, most, list, n)
         if (n == most .or. reach == bound) return
         if (search%per_octant > 0 .and. n/8 == search%per_octant) return  ! All eight octants are full.
         reach = growth*reach
      end do
   end subroutine nearest_within

   !> Sort the fetched data, and move to the head of the list the n that the bound and the quotas allow.
   subroutine keep_allowed(search, target, bound, most, list, n)
      type(search_t), intent(in) :: search
      real(dp), intent(in) :: target(3), bound
      integer, intent(in) :: most
      type(candidates_t), intent(inout) :: list
      integer, intent(out) :: n
      real(dp) :: last_allowed
      integer :: in_octant(0:7), which, i

      n = 0
      if (list%n == 0) return
      call rank_from(list, list%centre)
      call sort_distinct(list%n, list%keys, list%found)
      last_allowed = last_key(list, bound)
      in_octant = 0
      do i = 1, list%n
         if (n == most .or. list%keys(i) > last_allowed) exit
         if (search%per_octant > 0) then
            which = octant(search, list%found(i), target)
            if (in_octant(which) == search%per_octant) cycle
            in_octant(which) = in_octant(which) + 1
         end if
         n = n + 1
         list%keys(n) = list%keys(i)
         list%found(n) = list%found(i)
      end do
   end subroutine keep_allowed

end module competing_data
