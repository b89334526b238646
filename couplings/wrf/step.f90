!> ampt's share of one step of a WRF domain: any renewal, and then the perturbations, which WRF's
!> threads add in slabs of rows.
module ampt_wrf_stepping
  use, intrinsic :: iso_fortran_env, only: real64
  use ampt, only: ampt_apply, ampt_field
  use ampt_coupling, only: coupled_domain, coupled_soil, least_of_all_ranks, soil_field_count, wp
  use ampt_wrf_patch, only: wrf_patch
  use ampt_wrf_tendencies, only: add_rate, air_fields, heat, layer_masses, plain_heat, &
    plain_wind, saturation, u_wind, v_wind, vapour, wrf_arrays
  implicit none
  private

  public :: wrf_stepper, far_faces

  character(*), parameter :: rate_names(air_fields) = [character(10) :: "theta_rate", "u_rate", &
    "v_rate", "qv_rate"]
  character(*), parameter :: tend_names(air_fields) = [character(10) :: "theta_tend", "u_tend", &
    "v_tend", "qv_tend"]
  character(*), parameter :: averaged_names(air_fields) = [character(15) :: "theta_ampt_tend", &
    "u_ampt_tend", "v_ampt_tend", "qv_ampt_tend"]
  integer, parameter :: slab_points = 16384  ! so that a slab's rates stay in the cache

  !> One field on some rows, per second.
  type :: air_rows
    real(wp), allocatable :: rate(:, :, :), tend(:, :, :)
  end type air_rows

  !> What a step uses. It is asked once, ahead of the threads.
  type :: step_needs
    logical :: rate(air_fields) = .false., tend(air_fields) = .false.
    logical :: qv_sat = .false., soil = .false.
  end type step_needs

  !> A variable of this type must be a `target`.
  type :: wrf_stepper
    type(coupled_domain) :: domain
    type(wrf_patch) :: patch
    type(coupled_soil) :: soil
    logical :: sppt_latent_heat = .false.
    type(step_needs), private :: needs
    !> AMPT's tendencies count latent heating. Only a renewal reads these.
    real(wp), allocatable, private :: averaged(:, :, :, :), layer_mass(:, :, :)
    !> Without limits and SPPT, the rates change only at a renewal. Adding them again is faster
    !> than fetching them first.
    logical, private :: holds = .false., has_perturbed = .false.
    type(air_rows), private :: held(air_fields)
    !> Around the globe, the last face of u is the first once more. If their rates differed, the
    !> acoustic steps would lose mass there. It is (level, row of the domain).
    real(real64), allocatable, private :: seam(:, :)
  contains
    procedure :: reads_tendencies, perturb
  end type wrf_stepper

contains

  logical function reads_tendencies(stepper)
    class(wrf_stepper), intent(in) :: stepper

    reads_tendencies = any(needs_each(stepper%domain, tend_names))
  end function reads_tendencies

  !> Collective.
  subroutine perturb(stepper, wrf)
    class(wrf_stepper), intent(inout), target :: stepper
    type(wrf_arrays), intent(in) :: wrf

    if (stepper%domain%is_due()) then
      call renew(stepper, wrf)
      stepper%holds = .false.
    end if
    if (stepper%holds) then
      call add_held_rates(stepper, wrf)
    else
      call add_new_rates(stepper, wrf)
    end if
    if (has_seam(stepper)) call add_seam(stepper, wrf)
  end subroutine perturb

  subroutine renew(stepper, wrf)
    type(wrf_stepper), intent(inout), target :: stepper
    type(wrf_arrays), intent(in) :: wrf
    type(ampt_field) :: fields(air_fields + 1)
    logical :: averages(air_fields), weighs
    integer :: j, n

    associate (p => stepper%patch)
      if (.not. allocated(stepper%averaged)) then
        allocate (stepper%averaged(p%nx, p%nz, p%ny, air_fields))
        allocate (stepper%layer_mass(p%nx, p%nz, p%ny))
      end if
    end associate
    averages = needs_each(stepper%domain, averaged_names)
    weighs = stepper%domain%needs("layer_mass")

    !$omp parallel do default(shared) private(j) schedule(static)
    do j = 1, stepper%patch%ny
      call convert_row(j, stepper%patch%j0 + j - 1)
    end do
    !$omp end parallel do

    do n = 1, air_fields
      fields(n) = ampt_field(averaged_names(n), stepper%averaged(:, :, :, n), "xzy")
    end do
    fields(air_fields + 1) = ampt_field("layer_mass", stepper%layer_mass, "xzy")
    if (stepper%soil%is_used(stepper%domain)) then
      call stepper%domain%renew([fields, &
        stepper%soil%fields([1, 1], [stepper%patch%nx, stepper%patch%ny])])
    else
      call stepper%domain%renew(fields)
    end if

  contains

    recursive subroutine convert_row(own, j0)
      integer, intent(in) :: own, j0
      integer :: wind

      if (averages(heat) .or. averages(vapour)) call plain_heat(wrf, j0, .true., &
        stepper%averaged(:, :, own:own, heat), stepper%averaged(:, :, own:own, vapour))
      do wind = u_wind, v_wind
        if (averages(wind)) call plain_wind(wrf, j0, wind, stepper%averaged(:, :, own:own, wind))
      end do
      if (weighs) call layer_masses(wrf, j0, stepper%layer_mass(:, :, own:own))
    end subroutine convert_row

  end subroutine renew

  !> Collective.
  subroutine add_new_rates(stepper, wrf)
    type(wrf_stepper), intent(inout), target :: stepper
    type(wrf_arrays), intent(in) :: wrf
    integer :: n

    associate (needs => stepper%needs, p => stepper%patch)
      needs%rate = needs_each(stepper%domain, rate_names)
      needs%soil = stepper%soil%warms .or. stepper%soil%wets
      if (.not. (any(needs%rate) .or. needs%soil)) return
      needs%tend = needs_each(stepper%domain, tend_names)
      needs%qv_sat = stepper%domain%needs("qv_sat")

      ! The first rates may have an initial perturbation in them, and 'linear' is always due.
      stepper%holds = stepper%has_perturbed .and. &
        .not. any([needs%tend, needs%qv_sat, needs%soil, stepper%domain%is_due()])
      stepper%has_perturbed = .true.
      do n = 1, air_fields
        if (.not. (stepper%holds .and. needs%rate(n)) .or. allocated(stepper%held(n)%rate)) cycle
        call allocate_rows(stepper%held(n)%rate, p, n, p%ny)
      end do
      if (has_seam(stepper)) then
        if (.not. allocated(stepper%seam)) allocate (stepper%seam(p%nz, p%points(2)))
        stepper%seam(:, :) = huge(1.0_real64)
      end if
    end associate

    !$omp parallel default(shared)
    call perturb_slabs(stepper, wrf)
    !$omp end parallel

    if (has_seam(stepper)) stepper%seam(:, :) = reshape(least_of_all_ranks([stepper%seam], &
      stepper%domain%comm), shape(stepper%seam))
  end subroutine add_new_rates

  !> Every thread calls it, and takes its share of the slabs.
  recursive subroutine perturb_slabs(stepper, wrf)
    type(wrf_stepper), intent(inout), target :: stepper
    type(wrf_arrays), intent(in) :: wrf
    type(air_rows), target :: air(air_fields)
    real(wp), allocatable, target :: qv_sat(:, :, :)
    integer :: rows, first, n

    rows = max(1, slab_points / max(1, stepper%patch%nx * stepper%patch%nz))
    do n = 1, air_fields
      call allocate_rows(air(n)%rate, stepper%patch, n, rows)
      call allocate_rows(air(n)%tend, stepper%patch, n, rows)
    end do
    call allocate_rows(qv_sat, stepper%patch, vapour, rows)

    !$omp do schedule(static)
    do first = 1, stepper%patch%ny, rows
      call perturb_slab(stepper, wrf, first, min(first + rows - 1, stepper%patch%ny), air, qv_sat)
    end do
    !$omp end do nowait
  end subroutine perturb_slabs

  !> The patch's rows from `first` to `last`. `air` and `qv_sat` are the thread's room for them.
  recursive subroutine perturb_slab(stepper, wrf, first, last, air, qv_sat)
    type(wrf_stepper), intent(inout), target :: stepper
    type(wrf_arrays), intent(in) :: wrf
    integer, intent(in) :: first, last
    type(air_rows), intent(inout), target :: air(air_fields)
    real(wp), intent(inout), contiguous, target :: qv_sat(:, :, :)
    type(ampt_field) :: fields(2 * air_fields + 3 + soil_field_count)
    integer :: j0, rows(air_fields), faces(2), passed, n
    character :: stagger

    associate (needs => stepper%needs, p => stepper%patch)
      j0 = p%j0 + first - 1
      passed = 0
      call pass([ampt_field("theta", wrf%theta(p%i0:p%i1, :p%nz, j0:p%j0 + last - 1), "xzy"), &
        ampt_field("qv", wrf%qv(p%i0:p%i1, :p%nz, j0:p%j0 + last - 1), "xzy")])
      do n = 1, air_fields
        faces = far_faces(p, n)
        if (last < p%ny) faces(2) = 0
        rows(n) = last - first + 1 + faces(2)
        stagger = merge(merge("x", "y", n == u_wind), " ", any(faces > 0))
        if (needs%rate(n)) then
          call clear(air(n)%rate, size(air(n)%rate))
          call pass([ampt_field(rate_names(n), air(n)%rate(:, :, :rows(n)), "xzy", stagger)])
        end if
        if (needs%tend(n)) then
          call pass([ampt_field(tend_names(n), air(n)%tend(:, :, :rows(n)), "xzy", stagger)])
        end if
      end do
      if (needs%tend(heat) .or. needs%tend(vapour)) then
        call plain_heat(wrf, j0, stepper%sppt_latent_heat, air(heat)%tend(:, :, :rows(heat)), &
          air(vapour)%tend(:, :, :rows(vapour)))
      end if
      do n = u_wind, v_wind
        if (needs%tend(n)) call plain_wind(wrf, j0, n, air(n)%tend(:, :, :rows(n)))
      end do
      if (needs%qv_sat) then
        call saturation(wrf, j0, qv_sat(:, :, :rows(vapour)))
        call pass([ampt_field("qv_sat", qv_sat(:, :, :rows(vapour)), "xzy")])
      end if
      if (needs%soil) call pass(stepper%soil%fields([1, first], [p%nx, last]))

      call ampt_apply(stepper%domain%perturber, stepper%domain%time, stepper%domain%dt, &
        fields(:passed), [1, first])

      do n = 1, air_fields
        if (.not. needs%rate(n)) cycle
        call add_rate(wrf, j0, n, air(n)%rate(:, :, :rows(n)))
        if (stepper%holds) then
          stepper%held(n)%rate(:, :, first:first + rows(n) - 1) = air(n)%rate(:, :, :rows(n))
        end if
      end do
      if (has_seam(stepper) .and. p%first(1) == 1) then
        stepper%seam(:, p%first(2) + first - 1:p%first(2) + last - 1) = &
          air(u_wind)%rate(1, :, :rows(u_wind))
      end if
    end associate

  contains

    recursive subroutine pass(more)
      type(ampt_field), intent(in) :: more(:)

      fields(passed + 1:passed + size(more)) = more
      passed = passed + size(more)
    end subroutine pass

  end subroutine perturb_slab

  !> ampt is applied to no column, so that its log counts the step.
  subroutine add_held_rates(stepper, wrf)
    type(wrf_stepper), intent(in), target :: stepper
    type(wrf_arrays), intent(in) :: wrf
    type(ampt_field) :: fields(air_fields)
    integer :: j, n

    do n = 1, air_fields
      if (.not. stepper%needs%rate(n)) cycle
      fields(n) = ampt_field(rate_names(n), stepper%held(n)%rate(1:0, :, 1:0), "xzy")
    end do
    call ampt_apply(stepper%domain%perturber, stepper%domain%time, stepper%domain%dt, &
      pack(fields, stepper%needs%rate), [1, 1])

    !$omp parallel do default(shared) private(j, n) schedule(static)
    do j = 1, stepper%patch%ny + 1
      do n = 1, air_fields
        if (.not. stepper%needs%rate(n)) cycle
        if (j > size(stepper%held(n)%rate, 3)) cycle
        call add_rate(wrf, stepper%patch%j0 + j - 1, n, stepper%held(n)%rate(:, :, j:j))
      end do
    end do
    !$omp end parallel do
  end subroutine add_held_rates

  pure recursive logical function has_seam(stepper)
    type(wrf_stepper), intent(in) :: stepper

    has_seam = stepper%patch%on_globe .and. stepper%patch%periodic(1) .and. &
      stepper%needs%rate(u_wind)
  end function has_seam

  subroutine add_seam(stepper, wrf)
    type(wrf_stepper), intent(in) :: stepper
    type(wrf_arrays), intent(in) :: wrf
    type(wrf_arrays) :: at_seam

    associate (p => stepper%patch)
      if (p%last(1) < p%points(1)) return
      at_seam = wrf
      at_seam%i0 = p%i1 + 1
      call add_rate(at_seam, p%j0, u_wind, &
        reshape(real(stepper%seam(:, p%first(2):p%last(2)), wp), [1, p%nz, p%ny]))
    end associate
  end subroutine add_seam

  !> The points along x and y beyond the patch's own. A wind has the domain's far face.
  pure recursive function far_faces(patch, field) result(faces)
    type(wrf_patch), intent(in) :: patch
    integer, intent(in) :: field
    integer :: faces(2)

    faces = merge(1, 0, patch%has_far_face .and. field == [u_wind, v_wind])
  end function far_faces

  recursive subroutine allocate_rows(array, patch, field, rows)
    real(wp), allocatable, intent(out) :: array(:, :, :)
    type(wrf_patch), intent(in) :: patch
    integer, intent(in) :: field, rows
    integer :: faces(2)

    faces = far_faces(patch, field)
    allocate (array(patch%nx + faces(1), patch%nz, rows + faces(2)))
  end subroutine allocate_rows

  !> In one piece, since gfortran would call memset for each short row.
  pure recursive subroutine clear(values, points)
    integer, intent(in) :: points
    real(wp), intent(out) :: values(points)

    values = 0
  end subroutine clear

  function needs_each(domain, names) result(needed)
    type(coupled_domain), intent(in) :: domain
    character(*), intent(in) :: names(:)
    logical :: needed(size(names))
    integer :: n

    do n = 1, size(names)
      needed(n) = domain%needs(names(n))
    end do
  end function needs_each

end module ampt_wrf_stepping
