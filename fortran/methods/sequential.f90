!> The cheap part of sequential simulation: applying known weights along the path.
!> Sources number the nodes first and then the data; a list ends at its first 0.
module sequential
   use kinds, only: dp, nan
   use distributions, only: shape_t, category, correct_order, quantile
   implicit none(type, external)
   private
   public :: advance_gaussian, advance_indicator

contains

   !> Set each node of the path to base(:, t) plus the weighted values of its sources, for every realization at once.
   !>
   !> Few nodes have a source among those just before them on the path. So the threads sum a wave of nodes together,
   !> while the wave's own values are NaN. One thread then stores the sums, and works out in order those that met a NaN.
   subroutine advance_gaussian(path, sources, weights, base, threads, values)
      integer, intent(in), contiguous :: path(:), sources(:, :)
      real(dp), intent(in), contiguous :: weights(:, :), base(:, :)
      integer, intent(in) :: threads
      real(dp), intent(inout), contiguous :: values(:, :)
      integer, parameter :: wave = 1024
      real(dp), allocatable :: sums(:, :)
      integer :: k, r, first, t

      k = size(sources, 1)
      r = size(values, 1)
      if (r == 1) then
         call advance_one(k, size(path), path, sources, weights, base, size(values, 2), values)
         return
      end if
      allocate (sums(r, min(wave, size(path))))
      values(1, path(:min(wave, size(path)))) = nan
      !$omp parallel private(first, t) num_threads(threads) if(threads > 1 .and. size(path) >= wave)
      do first = 1, size(path), wave
         !$omp do schedule(dynamic, 64)
         do t = first, min(first + wave - 1, size(path))
            call sum_sources(k, sources(:, t), weights(:, t), r, size(values, 2), values, base(:, t), sums(:, t - first + 1))
         end do
         !$omp single
         do t = first, min(first + wave - 1, size(path))
            if (sums(1, t - first + 1) /= sums(1, t - first + 1)) then
               call sum_sources(k, sources(:, t), weights(:, t), r, size(values, 2), values, base(:, t), sums(:, t - first + 1))
            end if
            values(:, path(t)) = sums(:, t - first + 1)
         end do
         values(1, path(first + wave:min(first + 2*wave - 1, size(path)))) = nan
         !$omp end single
      end do
      !$omp end parallel
   end subroutine advance_gaussian

   !> One node's sum in r realizations. The sources are the outer loop, so that no realization's rounding depends on r.
   pure subroutine sum_sources(k, sources, weights, r, n, values, base, total)
      integer, intent(in) :: k, r, n, sources(k)
      real(dp), intent(in) :: weights(k), values(r, n), base(r)
      real(dp), intent(out) :: total(r)
      integer :: i, done

      total = base
      ! Four sources at a time keep more reads from memory under way.
      done = 0
      do i = 1, k - 3, 4
         if (sources(i + 3) == 0) exit
         total = (((total + weights(i)*values(:, sources(i))) + weights(i + 1)*values(:, sources(i + 1))) &
                  + weights(i + 2)*values(:, sources(i + 2))) + weights(i + 3)*values(:, sources(i + 3))
         done = i + 3
      end do
      do i = done + 1, k
         if (sources(i) == 0) exit
         total = total + weights(i)*values(:, sources(i))
      end do
   end subroutine sum_sources

   !> Do the same for a single realization, whose sum stays in a register.
   pure subroutine advance_one(k, m, path, sources, weights, base, n, values)
      integer, intent(in) :: k, m, n, path(m), sources(k, m)
      real(dp), intent(in) :: weights(k, m), base(m)
      real(dp), intent(inout) :: values(n)
      real(dp) :: total
      integer :: t, i
      do t = 1, m
         total = base(t)
         do i = 1, k
            if (sources(i, t) == 0) exit
            total = total + weights(i, t)*values(sources(i, t))
         end do
         values(path(t)) = total
      end do
   end subroutine advance_one

   !> Draw each node from its kriged indicators. weights(:, t, k) serves threshold k, or all if there is one
   !> set, and is NaN without neighbours. Sources beyond `values` are the columns of `soft`. A node whose p is
   !> NaN keeps the value that it has.
   !>
   !> `priors` has one column of global probabilities, or one for each node. Simple kriging takes the node's prior off
   !> every source's indicators, as GSLIB does, unless `residuals` says that each source has a column of its own.
   subroutine advance_indicator(shape, thresholds, priors, categorical, simple, residuals, soft, path, sources, weights, p, values)
      type(shape_t), intent(in) :: shape
      real(dp), intent(in), contiguous :: thresholds(:), priors(:, :), soft(:, :), weights(:, :, :), p(:)
      logical, intent(in) :: categorical, simple, residuals
      integer, intent(in), contiguous :: path(:), sources(:, :)
      real(dp), intent(inout), contiguous :: values(:)
      real(dp), dimension(size(thresholds)) :: f, prior, mean, indicators, codes
      integer :: t, i, k, source

      codes = aint(thresholds + sign(0.5_dp, thresholds))
      do t = 1, size(path)
         if (p(t) /= p(t)) cycle
         prior = priors(:, min(path(t), size(priors, 2)))
         mean = merge(prior, 0.0_dp, simple)
         f = mean
         do i = 1, size(sources, 1)
            source = sources(i, t)
            if (source == 0) exit
            if (source > size(values)) then
               indicators = soft(:, source - size(values))
            else if (categorical) then
               indicators = merge(1.0_dp, 0.0_dp, values(source) >= codes - 0.5_dp .and. values(source) < codes + 0.5_dp)
            else
               indicators = merge(1.0_dp, 0.0_dp, values(source) <= thresholds)
            end if
            if (residuals) mean = priors(:, source)
            do k = 1, size(f)
               f(k) = f(k) + weights(i, t, min(k, size(weights, 3)))*(indicators(k) - mean(k))
            end do
         end do
         ! A threshold without neighbours has NaN, and takes its prior.
         f = merge(f, prior, f == f)
         if (sources(1, t) /= 0) call correct_order(f, categorical)
         if (sources(1, t) == 0 .or. (categorical .and. all(f == 0.0_dp))) f = prior
         if (categorical) then
            values(path(t)) = thresholds(category(f, p(t)))
         else
            values(path(t)) = quantile(shape, thresholds, f, p(t))
         end if
      end do
   end subroutine advance_indicator

end module sequential
