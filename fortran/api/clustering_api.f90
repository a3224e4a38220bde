!> Geostatistical clustering, as f2py sees it.
!> The head of search_api gives the conventions of all the bindings.
!>
!> All but unit_regrouping share their leading arguments, for n samples of p factors and a model of ns structures:
!>
!>   types, axes, exponents, sills  the model, as in model_t
!>   points                         (axis, structure, sample): the coordinates in each structure's frame
!>   values                         (factor, sample)
!>   earlier                        each sample's k <= 30 nearest earlier samples, nearest first, followed by zeros
!>   memory                         (in and out) remembered terms; zero at first, and `slots` is a power of two
!>
!> Samples and units are numbered from 1.
module clustering_api
   use, intrinsic :: iso_c_binding, only: c_double, c_int, c_int64_t
   implicit none(type, external)
   private
   public :: unit_terms, unit_moves, unit_regrouping, unit_distances

contains

   !> Find m terms of the log likelihood.
   !>
   !>   labels   each sample's unit
   !>   which    the sample of each term; one sample's entries must come together, as they share its memory
   !>   others   for each term, a unit that counts as joined with the sample's own
   !>   threads  the number of threads
   !>   terms    (out) the log density of each sample, given the earlier ones of those units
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
      integer, parameter :: worth_threads = 2048
      integer :: first, t

      samples = samples_t(model_t(types, axes, exponents, sills), points, values, earlier, memory)
      !$omp parallel do schedule(dynamic, 128) private(t) num_threads(threads) if(m > worth_threads)
      do first = 1, m
         ! The thread that meets a sample's first entry takes all of them.
         if (first > 1 .and. which(max(first - 1, 1)) == which(first)) cycle
         do t = first, m
            if (which(t) /= which(first)) exit
            terms(t) = term(samples, labels, which(t), others(t))
         end do
      end do
   end subroutine unit_terms

   !> Offer m samples to other units, one after another.
   !>
   !>   later_starts, later  the samples that have sample i among their earlier ones are
   !>                        later(later_starts(i) + 1:later_starts(i + 1))
   !>   starts, adjacent     each sample's adjacent samples, stored in the same way
   !>   bonds                the Potts strength of each entry of `adjacent`
   !>   moved, partners      the samples, and for each a sample whose unit it is offered to
   !>   hurdles              the gain that each move must exceed
   !>   terms                (in and out) each sample's term of the log likelihood
   !>   sizes                (in and out) the number of samples in each of the nu units
   !>   labels               (in and out) each sample's unit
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

   !> Anneal the assignment of np pieces, which hold n samples, to units.
   !>
   !>   starts, adjacent  the pieces that touch piece i are adjacent(starts(i) + 1:starts(i + 1))
   !>   gains             for each entry of `adjacent`, what the two pieces gain by sharing a unit
   !>   sizes             the number of samples in each piece
   !>   size_prior        the log prior of a unit of 0, 1, ..., n samples
   !>   temperatures      one for each of the nt sweeps, above 0
   !>   uniforms          (piece, sweep): random numbers in [0, 1)
   !>   units             the number of units
   !>   labels            (in and out) each piece's unit, or 0 for none yet; each unit must be connected
   subroutine unit_regrouping(np, na, n, nt, starts, adjacent, gains, sizes, size_prior, temperatures, uniforms, units, &
                              labels)
      use regrouping, only: anneal_pieces
      !f2py threadsafe
      !f2py intent(hide) np, na, n, nt
      integer(c_int), intent(in) :: np, na, n, nt, starts(np + 1), adjacent(na), sizes(np), units
      real(c_double), intent(in) :: gains(na), size_prior(n + 1), temperatures(nt), uniforms(np, nt)
      integer(c_int), intent(inout) :: labels(np)
      call anneal_pieces(starts, adjacent, gains, sizes, size_prior, temperatures, uniforms, units, labels)
   end subroutine unit_regrouping

   !> Find some rows of the matrix of geostatistical distances between the samples.
   !>
   !>   first, last  the rows; row i holds the distances to the samples after i
   !>   threads      the number of threads
   !>   distances    (overwritten) those rows end to end, as in SciPy's condensed matrix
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
      integer, parameter :: worth_threads = 5000
      integer :: i

      samples = samples_t(model_t(types, axes, exponents, sills), points, values)
      !$omp parallel do schedule(dynamic) private(before) num_threads(threads) if(m > worth_threads)
      do i = first, last
         ! This counts the entries of the rows from `first` to i - 1.
         before = int(i - first, c_int64_t)*(2*n - first - i + 1)/2
         call distances_from(samples, i, distances(before + 1:before + n - i))
      end do
   end subroutine unit_distances

end module clustering_api
