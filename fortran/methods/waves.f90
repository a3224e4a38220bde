!> Sums of plane waves, amplitude cos(2 pi (frequency . x + phase)): the lines of spectral turning bands.
module waves
   use kinds, only: dp, sp, i64, lanes
   implicit none(type, external)
   private
   public :: waves_at_points, waves_on_grid, white_noise

   !> These columns of `lines` follow the frequencies along x, y and z.
   integer, parameter :: phase = 4, amplitude = 5
   !> Scattered points are summed this many at a time.
   integer, parameter :: group = 32

   ! The matrix products of waves_on_grid are cut into pieces that fit the registers and the caches.
   integer, parameter :: wide = 2*lanes  !< single-precision numbers in a vector; a strip is two vectors of nodes
   integer, parameter :: tile = 128      !< nodes along half a row
   integer, parameter :: panel = 256     !< lines
   integer, parameter :: band = 48       !< rows of the grid

contains

   !> Sum the lines at scattered points. Every point's sum runs in the same order, whatever the other points.
   subroutine waves_at_points(lines, points, threads, field)
      real(dp), intent(in), contiguous :: lines(:, :), points(:, :)
      integer, intent(in) :: threads
      real(dp), intent(out), contiguous :: field(:)
      integer, parameter :: worth_threads = 64
      integer :: first, last

      !$omp parallel do private(last) num_threads(threads) if(threads > 1 .and. size(field) > worth_threads)
      do first = 1, size(field), group
         last = min(first + group - 1, size(field))
         call sum_at_group(size(lines, 1), lines, last - first + 1, points(:, first:last), field(first:last))
      end do
   end subroutine waves_at_points

   !> Sum n lines at up to a group of points, with one point in each vector lane.
   pure subroutine sum_at_group(n, lines, m, points, field)
      integer, intent(in) :: n, m
      real(dp), intent(in) :: lines(n, 5), points(3, m)
      real(dp), intent(out) :: field(m)
      real(dp) :: xyz(group, 3), turns(group), totals(group)
      integer :: line

      xyz = 0.0_dp
      xyz(:m, :) = transpose(points)
      totals = 0.0_dp
      do line = 1, n
         turns = lines(line, phase) + lines(line, 1)*xyz(:, 1) + lines(line, 2)*xyz(:, 2) + lines(line, 3)*xyz(:, 3)
         totals = totals + lines(line, amplitude)*turn_cos(turns)
      end do
      field = totals(:m)
   end subroutine sum_at_group

   !> Sum the lines on a grid. Their phases are those at the middle of its first row.
   !>
   !> With a the angle along a row from its middle and b the angle there, cos(b + a) = cos b cos a - sin b sin a.
   !> Summed over the lines, each term is a matrix product, and the two give both halves of the row. The
   !> products are in single precision, which moves a unit field by about 1e-6.
   subroutine waves_on_grid(lines, counts, threads, field)
      real(dp), intent(in), contiguous :: lines(:, :)  !< with frequencies in turns per node
      integer, intent(in) :: counts(3), threads
      real(dp), intent(out) :: field(counts(1), counts(2)*counts(3))
      real(sp), allocatable :: along(:, :, :, :)  ! (node, line, strip, cosine or sine) of the angle a
      real(sp), allocatable :: rows(:, :, :)      ! (line, cosine or sine, y) of the share of b that is due to y
      real(sp), allocatable :: layers(:, :, :)    ! the same for z and the phase, times the amplitude
      integer :: n, half, start, strips, i, l, first

      n = size(lines, 1)
      half = (counts(1) + 1)/2
      allocate (along(2*wide, n, tile/(2*wide), 2), rows(n, 2, counts(2)), layers(n, 2, counts(3)))
      !$omp parallel private(start, strips) num_threads(threads) if(threads > 1)
      !$omp do
      do i = 1, counts(2)
         call tabulate(n, (i - 1)*lines(:, 2), rows(:, 1, i), rows(:, 2, i))
      end do
      !$omp do
      do i = 1, counts(3)
         call tabulate(n, lines(:, phase) + (i - 1)*lines(:, 3), layers(:, 1, i), layers(:, 2, i))
         layers(:, :, i) = layers(:, :, i)*spread(real(lines(:, amplitude), sp), 2, 2)
      end do
      do start = 0, half - 1, tile
         strips = (min(tile, half - start) + 2*wide - 1)/(2*wide)
         !$omp do collapse(2)
         do i = 1, strips
            do l = 1, n
               block
                  real(dp) :: turns(2*wide)
                  integer :: j
                  do j = 1, 2*wide
                     turns(j) = lines(l, 1)*(start + (i - 1)*2*wide + j - 0.5_dp*(1 + mod(counts(1), 2)))
                  end do
                  call tabulate(2*wide, turns, along(:, l, i, 1), along(:, l, i, 2))
               end block
            end do
         end do
         !$omp do schedule(dynamic)
         do first = 1, size(field, 2), band
            call fill_band(n, counts, start, strips, first, along, rows, layers, field)
         end do
      end do
      !$omp end parallel
   end subroutine waves_on_grid

   !> Fill one tile of the band of rows that begins at row `first`. The tile is `start` nodes from the rows' middle,
   !> on both sides of it.
   subroutine fill_band(n, counts, start, strips, first, along, rows, layers, field)
      integer, intent(in) :: n, counts(3), start, strips, first
      real(sp), intent(in) :: along(2*wide, n, tile/(2*wide), 2), rows(n, 2, counts(2)), layers(n, 2, counts(3))
      real(dp), intent(inout) :: field(counts(1), counts(2)*counts(3))
      real(sp), allocatable :: middle(:, :, :), sums(:, :, :, :)
      integer :: used, low, length, r, y, z, part, strip, j, step

      used = min(band, size(field, 2) - first + 1)
      allocate (middle(panel, band, 2), sums(2*wide, band, strips, 2), source=0.0_sp)
      do low = 1, n, panel
         length = min(panel, n - low + 1)
         do r = 1, used
            y = mod(first + r - 2, counts(2)) + 1
            z = (first + r - 2)/counts(2) + 1
            !$omp simd
            do j = low, low + length - 1
               ! The addition formulas give cos b and sin b at the middle of the row.
               middle(j - low + 1, r, 1) = rows(j, 1, y)*layers(j, 1, z) - rows(j, 2, y)*layers(j, 2, z)
               middle(j - low + 1, r, 2) = rows(j, 2, y)*layers(j, 1, z) + rows(j, 1, y)*layers(j, 2, z)
            end do
         end do
         do part = 1, 2
            do strip = 1, strips
               do r = 1, used, 4
                  call multiply(length, along(1, low, strip, part), middle(1, r, part), sums(1, r, strip, part))
               end do
            end do
         end do
      end do
      ! The difference of the two products is the field beyond the middle, and their sum is the field before it.
      do r = 1, used
         do step = start + 1, min(start + tile, (counts(1) + 1)/2)
            strip = (step - start - 1)/(2*wide) + 1
            j = mod(step - start - 1, 2*wide) + 1
            field(counts(1)/2 + step, first + r - 1) = sums(j, r, strip, 1) - sums(j, r, strip, 2)
            field((counts(1) + 3)/2 - step, first + r - 1) = sums(j, r, strip, 1) + sums(j, r, strip, 2)
         end do
      end do
   end subroutine fill_band

   !> Add the matrix product of a and b to c, for one strip and four rows.
   !> The eight sums are scalars, so that the compiler keeps each in a vector register.
   pure subroutine multiply(n, a, b, c)
      integer, intent(in) :: n
      real(sp), intent(in) :: a(wide, 2, n), b(panel, 4)
      real(sp), intent(inout) :: c(wide, 2, 4)
      real(sp) :: p1, p2, p3, p4, q1, q2, q3, q4
      integer :: i, l

      if (n < 1) return
      !$omp simd private(p1, p2, p3, p4, q1, q2, q3, q4)
      do i = 1, wide
         p1 = c(i, 1, 1)
         p2 = c(i, 1, 2)
         p3 = c(i, 1, 3)
         p4 = c(i, 1, 4)
         q1 = c(i, 2, 1)
         q2 = c(i, 2, 2)
         q3 = c(i, 2, 3)
         q4 = c(i, 2, 4)
         do l = 1, n
            p1 = p1 + a(i, 1, l)*b(l, 1)
            q1 = q1 + a(i, 2, l)*b(l, 1)
            p2 = p2 + a(i, 1, l)*b(l, 2)
            q2 = q2 + a(i, 2, l)*b(l, 2)
            p3 = p3 + a(i, 1, l)*b(l, 3)
            q3 = q3 + a(i, 2, l)*b(l, 3)
            p4 = p4 + a(i, 1, l)*b(l, 4)
            q4 = q4 + a(i, 2, l)*b(l, 4)
         end do
         c(i, 1, 1) = p1
         c(i, 1, 2) = p2
         c(i, 1, 3) = p3
         c(i, 1, 4) = p4
         c(i, 2, 1) = q1
         c(i, 2, 2) = q2
         c(i, 2, 3) = q3
         c(i, 2, 4) = q4
      end do
   end subroutine multiply

   !> Find the cosines and sines of angles that are given in turns.
   pure subroutine tabulate(n, turns, cosines, sines)
      integer, intent(in) :: n
      real(dp), intent(in) :: turns(n)
      real(sp), intent(out) :: cosines(n), sines(n)
      cosines = real(turn_cos(turns), sp)
      sines = real(turn_cos(turns - 0.25_dp), sp)
   end subroutine tabulate

   !> cos(2 pi t) to 6e-8, in a form that vectorises. It stays within [-1, 1] however large t is.
   elemental real(dp) function turn_cos(t)
      real(dp), intent(in) :: t
      integer :: k
      real(dp), parameter :: tau = 2*acos(-1.0_dp), rounder = 1.5_dp*2.0_dp**52
      real(dp), parameter :: c(0:5) = [((-1)**k*tau**(2*k + 1)/gamma(2*k + 2.0_dp), k=0, 5)]  ! the sine's series
      real(dp) :: x, x2, x4

      ! Adding and subtracting `rounder` gives the nearest whole turn. The cosine is then the sine of x turns.
      x = 0.25_dp - min(abs(t - ((t + rounder) - rounder)), 0.5_dp)
      x2 = x*x
      x4 = x2*x2
      turn_cos = x*((c(0) + c(1)*x2) + x4*((c(2) + c(3)*x2) + x4*(c(4) + c(5)*x2)))
   end function turn_cos

   !> Standard normal numbers along rows of points, which start at `starts` and go on in steps of dx along x.
   subroutine white_noise(key, starts, nx, dx, threads, field)
      integer(i64), intent(in) :: key(2)
      real(dp), intent(in), contiguous :: starts(:, :)
      integer, intent(in) :: nx, threads
      real(dp), intent(in) :: dx
      real(dp), intent(out) :: field(nx*size(starts, 2, kind=i64))
      integer, parameter :: worth_threads = 2000
      real(dp) :: xyz(group, 3), values(group)
      integer(i64) :: first
      integer :: used, row, step, i

      !$omp parallel do private(xyz, values, used, row, step, i) &
      !$omp num_threads(threads) if(threads > 1 .and. size(field, kind=i64) > worth_threads)
      do first = 0, size(field, kind=i64) - 1, group
         used = int(min(int(group, i64), size(field, kind=i64) - first))
         row = int(first/nx) + 1
         step = int(mod(first, int(nx, i64)))
         xyz(used + 1:, :) = 0.0_dp
         do i = 1, used
            xyz(i, :) = [starts(1, row) + step*dx, starts(2, row), starts(3, row)]
            step = step + 1
            if (step < nx) cycle
            step = 0
            row = row + 1
         end do
         call noise_at_group(key, xyz, values)
         field(first + 1:first + used) = values(:used)
      end do
   end subroutine white_noise

   !> Standard normal numbers that depend only on a key and on the location, to 1e-5. Targets and data at one
   !> location thus share their nugget, wherever and whenever each is simulated.
   pure subroutine noise_at_group(key, xyz, values)
      integer(i64), intent(in) :: key(2)
      real(dp), intent(in) :: xyz(group, 3)
      real(dp), intent(out) :: values(group)
      integer(i64), parameter :: word = 2_i64**32 - 1, multiplier = 2146121005_i64
      real(dp), parameter :: cells_per_unit = 1.0e5_dp
      real(dp), parameter :: farthest = 9.0e13_dp  ! The number of a cell further out would overflow.
      integer(i64), dimension(group) :: left, right, cell, product
      integer :: axis, round

      left = key(1)
      right = key(2)
      ! The coordinates are hashed by a Feistel network on two 32-bit words, whose products cannot overflow.
      do axis = 1, 3
         cell = floor(min(max(xyz(:, axis), -farthest), farthest)*cells_per_unit + 0.5_dp, i64)
         left = ieor(left, iand(cell, word))
         right = ieor(right, shiftr(cell, 32))
         do round = 1, merge(8, 4, axis == 3)
            product = multiplier*left
            left = iand(ieor(ieor(shiftr(product, 31), right), key(1 + mod(round, 2)) + round), word)
            right = iand(product, word)
         end do
      end do
      ! Box and Muller's transform turns the two words into a normal number.
      values = (left + 0.5_dp)/2.0_dp**32
      values = sqrt(-2.0_dp*log(values))
      values = values*turn_cos(right/2.0_dp**32)
   end subroutine noise_at_group

end module waves
