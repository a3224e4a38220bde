!> GSLIB's choice among equally distant data, as f2py sees it.
module ties_api
   use, intrinsic :: iso_c_binding, only: c_double, c_float, c_int
   implicit none(type, external)
   private
   public :: replay

contains

   !> Find GSLIB's neighbours of m targets among n data, which come from r records.
   !>
   !>   points, order, boxes     the tree of the records, from search_api's index_points
   !>   record_xyz               the records' coordinates, in the order in which GSLIB lists them
   !>   starts, data             record i has the data(starts(i):starts(i + 1) - 1), numbered from 1
   !>   largest_key              GSLIB's squared radius
   !>   kb2d                     a flag: use kb2d's keys and its rule
   !>   origin                   what was taken off the coordinates of the tree and of `xyz`
   !>   xyz, holes, axes, radius, most, per_octant, apart, excluded_fill_octants
   !>                            the data and the rules, as in search_api's search_index
   !>   targets                  the targets' coordinates, as GSLIB holds them
   !>   target_holes, threads, lists (out), counts (out)
   !>                            as in search_index
   subroutine replay(r, nodes, n, m, points, order, boxes, record_xyz, starts, data, largest_key, kb2d, origin, &
                     xyz, holes, axes, radius, most, per_octant, apart, excluded_fill_octants, &
                     targets, target_holes, threads, lists, counts)
      use kdtree, only: tree_t
      use neighbours, only: search_t
      use gslib_ties, only: records_t, replay_ties
      !f2py threadsafe
      !f2py intent(hide) r, nodes, n, m
      integer(c_int), intent(in) :: r, nodes, n, m, kb2d, most, per_octant, excluded_fill_octants, threads
      real(c_double), intent(in), target :: points(r, 3), boxes(6, nodes), xyz(3, n)
      integer(c_int), intent(in), target :: order(r), starts(r + 1), data(n), holes(n)
      real(c_float), intent(in), target :: record_xyz(3, r)
      real(c_float), intent(in) :: largest_key, targets(3, m)
      real(c_double), intent(in) :: origin(3), axes(3, 3), radius, apart
      integer(c_int), intent(in) :: target_holes(m)
      integer(c_int), intent(out) :: lists(most, m), counts(m)
      type(search_t) :: search
      type(records_t) :: records

      search = search_t(tree=tree_t(), xyz=xyz, holes=holes, axes=axes, radius=radius, per_octant=per_octant, per_hole=0, &
                        least_octants=0, least_holes=0, apart=apart, excluded_fill_octants=excluded_fill_octants /= 0, &
                        on_axis=0.0_c_double, tie_margin=0.0_c_double)
      records = records_t(tree=tree_t(points, boxes, order), xyz=record_xyz, origin=origin, starts=starts, data=data, &
                          largest_key=largest_key, kb2d=kb2d /= 0)
      call replay_ties(search, records, targets, target_holes, threads, lists, counts)
   end subroutine replay

end module ties_api
