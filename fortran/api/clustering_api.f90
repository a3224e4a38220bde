!> Geostatistical clustering, as f2py sees it.
module clustering_api
   use, intrinsic :: iso_c_binding, only: c_double, c_int, c_int64_t
   implicit none(type, external)
   private
   public :: unit_terms, unit_moves, unit_distances

contains

   !> The entries of one sample must come together in `which`: one thread takes them all, as they share its memory.
   subroutine unit_terms(ns, p, n, k, slots, m, types, axes, exponents, sills, points, values, earlier, memory, labels, &
                         which, others, threads, terms)
      use covariance, only: model_t
      use clustering, only: samples_t, term
      !f2py threadsafe
      !f2py intent(hide) ns, p, n, k, slots, m
      integer(c_int), intent(in) :: ns, p, n, k, slots, m, labels(n), which(m), others(m), threads
      integer(c_int), intent(in) :: types(ns)
      real(c_double), intent(in) :: axes(3, 3, ns), exponents(ns), sills(p, p, ns)
      real(c_double), intent(in), target :: points(3, ns, n), values(p, n)
      integer(c_int), intent(in), target :: earlier(k, n)
      real(c_double), intent(inout), target :: memory(2, slots, n)
      real(c_double), intent(out) :: terms(m)
      type(samples_t) :: samples
      integer :: first, t
      samples = samples_t(model_t(types, axes, exponents, sills), points, values, earlier, memory)
      !$omp parallel do schedule(dynamic, 128) private(t) num_threads(threads) if(m > 2048)
      do first = 1, m
         if (first > 1 .and. which(max(first - 1, 1)) == which(first)) cycle
         do t = first, m
            if (which(t) /= which(first)) exit
            terms(t) = term(samples, labels, which(t), others(t))
         end do
      end do
   end subroutine unit_terms

   subroutine unit_moves(ns, p, n, k, slots, nl, na, m, nu, types, axes, exponents, sills, points, values, earlier, &
                         memory, later_starts, later, starts, adjacent, bonds, moved, partners, hurdles, terms, sizes, labels)
      use covariance, only: model_t
      use clustering, only: samples_t, move_samples
      !f2py threadsafe
      !f2py intent(hide) ns, p, n, k, slots, nl, na, m, nu
      integer(c_int), intent(in) :: ns, p, n, k, slots, nl, na, m, nu
      integer(c_int), intent(in) :: types(ns)
      real(c_double), intent(in) :: axes(3, 3, ns), exponents(ns), sills(p, p, ns)
      real(c_double), intent(in), target :: points(3, ns, n), values(p, n)
      integer(c_int), intent(in), target :: earlier(k, n)
      real(c_double), intent(inout), target :: memory(2, slots, n)
      integer(c_int), intent(in) :: later_starts(n + 1), later(nl), starts(n + 1), adjacent(na), moved(m), partners(m)
      real(c_double), intent(in) :: bonds(na), hurdles(m)
      real(c_double), intent(inout) :: terms(n)
      integer(c_int), intent(inout) :: sizes(nu), labels(n)
      call move_samples(samples_t(model_t(types, axes, exponents, sills), points, values, earlier, memory), &
                        later_starts, later, starts, adjacent, bonds, moved, partners, hurdles, terms, sizes, labels)
   end subroutine unit_moves

   !> The rows first to last of a condensed distance matrix, which are m entries.
   subroutine unit_distances(ns, p, n, m, types, axes, exponents, sills, points, values, first, last, threads, &
                             distances)
      use covariance, only: model_t
      use clustering, only: samples_t, distances_from
      !f2py threadsafe
      !f2py intent(hide) ns, p, n, m
      integer(c_int), intent(in) :: ns, p, n, m, first, last, threads
      integer(c_int), intent(in) :: types(ns)
      real(c_double), intent(in) :: axes(3, 3, ns), exponents(ns), sills(p, p, ns)
      real(c_double), intent(in), target :: points(3, ns, n), values(p, n)
      real(c_double), intent(inout) :: distances(m)
      type(samples_t) :: samples
      integer(c_int64_t) :: before
      integer :: i
      samples = samples_t(model_t(types, axes, exponents, sills), points, values)
      !$omp parallel do schedule(dynamic) private(before) num_threads(threads) if(m > 5000)
      do i = first, last
         before = int(i - first, c_int64_t)*(2*n - first - i + 1)/2
         call distances_from(samples, i, distances(before + 1:before + n - i))
      end do
   end subroutine unit_distances

end module clustering_api
