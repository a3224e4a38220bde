!> Points, segments and columns of blocks against triangle meshes.
!>
!> The winding number of a point is the number of triangles above it that face up, less those that face down.
!> It is positive inside a closed mesh whose triangles face outwards.
module mesh_rays
   use kinds, only: dp, i64, nan
   use facets, only: facet_t, bins_t, bin_at, rows_under, columns_under, on_lattice, covers, height_at
   use facets, only: spread_rays, pierce, missed
   implicit none(type, external)
   private
   public :: look_above, measure_folds, meet_segments, fill_columns

   !> What a mesh stands for in fill_columns. meshes/rays.py has the same codes.
   integer, parameter :: solid = 1, everywhere = 2, topography = 3, pit = 4
   !> A segment meets a triangle if it passes within this share of the triangle's size.
   real(dp), parameter :: reach = 1.0e-7_dp

contains

   !> Find each point's winding number, and the greatest height of the mesh on its vertical, which is NaN if none.
   subroutine look_above(triangles, bins, points, threads, windings, tops)
      type(facet_t), intent(in) :: triangles(:)
      type(bins_t), intent(in) :: bins
      real(dp), intent(in) :: points(:, :)
      integer, intent(in) :: threads
      integer, intent(out) :: windings(:)
      real(dp), intent(out) :: tops(:)
      integer(i64) :: xy(2), m
      integer :: i, bin, t
      real(dp) :: z

      !$omp parallel do num_threads(threads) schedule(dynamic, 1024) private(xy, m, bin, t, z)
      do i = 1, size(points, 2)
         xy = on_lattice(points(:2, i))
         bin = bin_at(bins, points(:2, i))
         windings(i) = 0
         tops(i) = nan
         do m = bins%first(bin), bins%first(bin + 1) - 1
            t = bins%members(m)
            if (.not. covers(triangles(t), xy(1), xy(2))) cycle
            z = height_at(triangles(t), xy(1), xy(2))
            if (z > points(3, i)) windings(i) = windings(i) + triangles(t)%facing
            if (.not. (tops(i) >= z)) tops(i) = z
         end do
      end do
   end subroutine look_above

   !> Measure, on each point's vertical, the length that a solid encloses again (1) and encloses inside out (2).
   subroutine measure_folds(triangles, bins, points, threads, lengths)
      type(facet_t), intent(in) :: triangles(:)
      type(bins_t), intent(in) :: bins
      real(dp), intent(in) :: points(:, :)
      integer, intent(in) :: threads
      real(dp), intent(out) :: lengths(:, :)
      real(dp), allocatable :: heights(:)
      integer, allocatable :: crossed(:)
      integer(i64) :: xy(2), m
      integer :: i, k, n, bin, t, winding

      !$omp parallel num_threads(threads) private(heights, crossed, xy, m, k, n, bin, t, winding)
      allocate (heights(fullest(bins)), crossed(fullest(bins)))
      !$omp do schedule(dynamic, 1024)
      do i = 1, size(points, 2)
         xy = on_lattice(points(:2, i))
         bin = bin_at(bins, points(:2, i))
         n = 0
         do m = bins%first(bin), bins%first(bin + 1) - 1
            t = bins%members(m)
            if (covers(triangles(t), xy(1), xy(2))) call insert(height_at(triangles(t), xy(1), xy(2)), t, n, heights, crossed)
         end do
         lengths(:, i) = 0
         winding = 0
         do k = 1, n - 1
            winding = winding + triangles(crossed(k))%facing
            lengths(:, i) = lengths(:, i) + max([winding - 1, -winding], 0)*(heights(k) - heights(k + 1))
         end do
      end do
      deallocate (heights, crossed)
      !$omp end parallel
   end subroutine measure_folds

   !> Find where segments, given as (axis, end, segment), meet triangles. A meeting may be listed several times.
   !>
   !> The shares of segment i's length go in shares(first(i) + 1:first(i + 1)), as far as there is room.
   subroutine meet_segments(corners, bins, segments, first, threads, counts, shares)
      real(dp), intent(in) :: corners(:, :, :), segments(:, :, :)
      type(bins_t), intent(in) :: bins
      integer(i64), intent(in) :: first(:)
      integer, intent(in) :: threads
      integer, intent(out) :: counts(:)
      real(dp), intent(inout) :: shares(:)
      integer(i64) :: m
      integer :: i, row, offset, rows(2), columns(2)
      real(dp) :: share

      !$omp parallel do num_threads(threads) schedule(dynamic, 64) private(m, row, offset, rows, columns, share)
      do i = 1, size(segments, 3)
         counts(i) = 0
         rows = rows_under(bins, segments(:, :, i))
         do row = rows(1), rows(2)
            columns = columns_under(bins, segments(:, :, i), row)
            offset = bins%counts(1)*(row - 1)
            do m = bins%first(offset + columns(1)), bins%first(offset + columns(2) + 1) - 1
               share = meeting(corners(:, :, bins%members(m)), segments(:, :, i))
               if (share <= 0 .or. share >= 1) cycle
               counts(i) = counts(i) + 1
               if (first(i) + counts(i) <= first(i + 1)) shares(first(i) + counts(i)) = share
            end do
         end do
      end do
   end subroutine meet_segments

   !> The share of a segment's length at which its line meets a triangle, or -1 if it does not.
   pure real(dp) function meeting(corners, ends) result(share)
      real(dp), intent(in) :: corners(3, 3), ends(3, 2)
      real(dp) :: along(3), side_2(3), side_3(3), start(3), normal(3), moment(3), approach, weight_2, weight_3

      share = -1
      along = ends(:, 2) - ends(:, 1)
      side_2 = corners(:, 2) - corners(:, 1)
      side_3 = corners(:, 3) - corners(:, 1)
      start = ends(:, 1) - corners(:, 1)
      normal = cross(side_2, side_3)
      approach = dot_product(along, normal)
      if (abs(approach) < tiny(approach)) return
      ! Cramer's rule for start + share along = weight_2 side_2 + weight_3 side_3.
      moment = cross(along, start)
      weight_2 = dot_product(side_3, moment)/approach
      weight_3 = -dot_product(side_2, moment)/approach
      if (min(weight_2, weight_3, 1 - weight_2 - weight_3) >= -reach) share = -dot_product(start, normal)/approach
   end function meeting

   !> The vector product.
   pure function cross(a, b)
      real(dp), intent(in) :: a(3), b(3)
      real(dp) :: cross(3)
      cross = [a(2)*b(3) - a(3)*b(2), a(3)*b(1) - a(1)*b(3), a(1)*b(2) - a(2)*b(1)]
   end function cross

   !> Find the share of each block that lies in each domain. The bins are the columns of blocks.
   !>
   !> Heights are in blocks, from the floor of the grid. The first meshes are the domains, and the others limit them.
   !> `fractions` is (column, layer, domain). `bare` counts the rays that met a domain but no topography.
   subroutine fill_columns(triangles, owners, roles, bins, pattern, threads, fractions, bare)
      type(facet_t), intent(in) :: triangles(:)
      integer, intent(in) :: owners(:), roles(:), threads
      type(bins_t), intent(in) :: bins
      real(dp), intent(in), contiguous :: pattern(:, :)
      real(dp), intent(out) :: fractions(:, :, :)
      integer(i64), intent(out) :: bare
      real(dp), allocatable :: heights(:, :), parts(:, :), z(:)
      integer, allocatable :: crossed(:, :), counts(:), wholes(:, :), windings(:)
      integer(i64), allocatable :: x(:), y(:)
      integer :: column, ray, rays, layers, domains, layer, domain, whole, t
      integer(i64) :: m
      logical :: is_bare

      rays = size(pattern, 1)
      layers = size(fractions, 2)
      domains = size(fractions, 3)
      bare = 0
      !$omp parallel num_threads(threads) reduction(+:bare) &
      !$omp private(heights, parts, crossed, counts, wholes, windings, x, y, z, ray, layer, domain, whole, t, m, is_bare)
      allocate (heights(fullest(bins), rays), crossed(fullest(bins), rays), counts(rays), x(rays), y(rays), z(rays))
      allocate (parts(layers, domains), wholes(layers, domains), windings(size(roles)))
      !$omp do schedule(dynamic, 32)
      do column = 1, size(fractions, 1)
         call spread_rays(bins%corner(1), bins%side(1), mod(column - 1, bins%counts(1)), rays, pattern(:, 1), x)
         call spread_rays(bins%corner(2), bins%side(2), (column - 1)/bins%counts(1), rays, pattern(:, 2), y)
         counts = 0
         do m = bins%first(column), bins%first(column + 1) - 1
            t = bins%members(m)
            call pierce(triangles(t), rays, x, y, z)
            do ray = 1, rays
               if (z(ray) > missed) call insert(z(ray), t, counts(ray), heights(:, ray), crossed(:, ray))
            end do
         end do

         parts = 0
         wholes = 0
         if (any(counts > 0) .or. any(roles == everywhere)) then
            do ray = 1, rays
               call descend(triangles, owners, roles, counts(ray), heights(:, ray), crossed(:, ray), layers, domains, &
                            windings, parts, wholes, is_bare)
               if (is_bare) bare = bare + 1
            end do
         end if
         do domain = 1, domains
            whole = 0
            do layer = 1, layers
               whole = whole + wholes(layer, domain)
               fractions(column, layer, domain) = (whole + parts(layer, domain))/rays
            end do
         end do
      end do
      deallocate (heights, parts, crossed, counts, wholes, windings, x, y, z)
      !$omp end parallel
   end subroutine fill_columns

   !> Follow one ray downwards through its n crossings, and add each interval to the domain that it lies in.
   pure subroutine descend(triangles, owners, roles, n, heights, crossed, layers, domains, windings, parts, wholes, is_bare)
      type(facet_t), intent(in) :: triangles(:)
      integer, intent(in) :: owners(:), roles(:), n, crossed(n), layers, domains
      real(dp), intent(in) :: heights(n)
      integer, intent(out) :: windings(size(roles))
      real(dp), intent(inout) :: parts(layers, domains)
      integer, intent(inout) :: wholes(layers, domains)
      logical, intent(out) :: is_bare
      integer :: k, mesh, domain, domain_below
      real(dp) :: top, bottom
      logical :: lacks_topography

      ! A ray starts in the air if it meets the topography, and in the pit if it meets the pit's floor.
      do mesh = 1, size(roles)
         windings(mesh) = merge(1, 0, roles(mesh) == everywhere .or. roles(mesh) == topography)
      end do
      lacks_topography = any(roles(domains + 1:) == topography)
      do k = 1, n
         mesh = owners(crossed(k))
         if (roles(mesh) == pit) windings(mesh) = 1
         if (roles(mesh) /= topography) cycle
         windings(mesh) = 0
         lacks_topography = .false.
      end do

      is_bare = .false.
      top = layers
      domain = domain_of(windings, domains)
      do k = 1, n + 1
         bottom = 0
         domain_below = 0
         if (k <= n) then
            mesh = owners(crossed(k))
            if (roles(mesh) == solid) then
               windings(mesh) = windings(mesh) + triangles(crossed(k))%facing
            else
               windings(mesh) = merge(1, 0, roles(mesh) == topography)
            end if
            bottom = min(max(heights(k), 0.0_dp), real(layers, dp))
            domain_below = domain_of(windings, domains)
         end if
         if (domain_below == domain) cycle
         if (domain > 0 .and. top > bottom) then
            call add_interval(bottom, top, layers, parts(:, domain), wholes(:, domain))
            is_bare = lacks_topography
         end if
         top = bottom
         domain = domain_below
      end do
   end subroutine descend

   !> The first domain that a point lies in, or 0 if it lies in none or outside a limit.
   pure integer function domain_of(windings, domains) result(domain)
      integer, intent(in) :: windings(:), domains
      if (all(windings(domains + 1:) > 0)) then
         do domain = 1, domains
            if (windings(domain) > 0) return
         end do
      end if
      domain = 0
   end function domain_of

   !> Add an interval of a ray to a column. The layers that it spans in full are counted where they begin and end.
   pure subroutine add_interval(bottom, top, layers, parts, wholes)
      real(dp), intent(in) :: bottom, top
      integer, intent(in) :: layers
      real(dp), intent(inout) :: parts(layers)
      integer, intent(inout) :: wholes(layers)
      integer :: lowest, highest

      lowest = int(bottom) + 1
      highest = min(int(top) + 1, layers)
      if (lowest == highest) then
         parts(lowest) = parts(lowest) + (top - bottom)
      else
         parts(lowest) = parts(lowest) + (lowest - bottom)
         parts(highest) = parts(highest) + (top - (highest - 1))
         wholes(lowest + 1) = wholes(lowest + 1) + 1
         wholes(highest) = wholes(highest) - 1
      end if
   end subroutine add_interval

   !> Add a crossing to a ray's list of n, which is kept in order from the top down.
   pure subroutine insert(height, triangle, n, heights, crossed)
      real(dp), intent(in) :: height
      integer, intent(in) :: triangle
      integer, intent(inout) :: n, crossed(n + 1)
      real(dp), intent(inout) :: heights(n + 1)
      integer :: k

      do k = n, 1, -1
         if (heights(k) >= height) exit
         heights(k + 1) = heights(k)
         crossed(k + 1) = crossed(k)
      end do
      heights(k + 1) = height
      crossed(k + 1) = triangle
      n = n + 1
   end subroutine insert

   !> The most triangles in one bin.
   pure integer function fullest(bins)
      type(bins_t), intent(in) :: bins
      fullest = int(maxval(bins%first(2:) - bins%first(:size(bins%first) - 1)))
   end function fullest

end module mesh_rays
