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

  !> A variable of this type must be a `target`.
  type :: wrf_stepper
    type(coupled_domain) :: domain
    type(wrf_patch) :: patch
    type(coupled_soil) :: soil
    logical :: sppt_latent_heat = .false.
    !> AMPT's tendencies count latent heating. Only a renewal reads these.
    real(wp), allocatable, private :: averaged(:, :, :, :), layer_mass(:, :, :)
  contains
    procedure :: reads_tendencies, perturb
  end type wrf_stepper

  !> What a step uses. It is asked once, ahead of the threads.
  type :: step_needs
    logical :: rate(air_fields), tend(air_fields), qv_sat, soil
  end type step_needs

  !> One field in a thread's slab.
  type :: slab_field
    real(wp), allocatable :: rate(:, :, :), tend(:, :, :)
  end type slab_field

contains

  logical function reads_tendencies(stepper)
    class(wrf_stepper), intent(in) :: stepper

    reads_tendencies = any(needs_each(stepper%domain, tend_names))
  end function reads_tendencies

  !> Collective.
  subroutine perturb(stepper, wrf)
    class(wrf_stepper), intent(inout), target :: stepper
    type(wrf_arrays), intent(in) :: wrf
    type(step_needs) :: needs
    real(real64), allocatable :: seam(:, :)

    if (stepper%domain%is_due()) call renew(stepper, wrf)
    needs%rate = needs_each(stepper%domain, rate_names)
    needs%soil = stepper%soil%warms .or. stepper%soil%wets
    if (.not. (any(needs%rate) .or. needs%soil)) return
    needs%tend = needs_each(stepper%domain, tend_names)
    needs%qv_sat = stepper%domain%needs("qv_sat")
    associate (p => stepper%patch)
      if (p%on_globe .and. p%periodic(1) .and. needs%rate(u_wind)) then
        allocate (seam(p%nz, p%points(2)), source=huge(1.0_real64))
      end if
    end associate

    !$omp parallel default(shared)
    call perturb_slabs(stepper, wrf, needs, seam)
    !$omp end parallel
    if (allocated(seam)) call close_seam(stepper, wrf, seam)
  end subroutine perturb

  subroutine renew(stepper, wrf)
    type(wrf_stepper), intent(inout), target :: stepper
    type(wrf_arrays), intent(in) :: wrf
    type(ampt_field) :: fields(air_fields + 1)
    logical :: averages(air_fields), weighs
    integer :: nx, ny, j, n

    nx = stepper%patch%i1 - stepper%patch%i0 + 1
    ny = stepper%patch%j1 - stepper%patch%j0 + 1
    if (.not. allocated(stepper%averaged)) then
      allocate (stepper%averaged(nx, stepper%patch%nz, ny, air_fields))
      allocate (stepper%layer_mass(nx, stepper%patch%nz, ny))
    end if
    averages = needs_each(stepper%domain, averaged_names)
    weighs = stepper%domain%needs("layer_mass")

    !$omp parallel do default(shared) private(j) schedule(static)
    do j = 1, ny
      call convert_row(j, stepper%patch%j0 + j - 1)
    end do
    !$omp end parallel do

    do n = 1, air_fields
      fields(n) = ampt_field(averaged_names(n), stepper%averaged(:, :, :, n), axes="xzy")
    end do
    fields(air_fields + 1) = ampt_field("layer_mass", stepper%layer_mass, axes="xzy")
    call stepper%domain%renew([fields, stepper%soil%fields([1, 1], [nx, ny])])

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

  !> Every thread calls it, and takes its share of the slabs.
  recursive subroutine perturb_slabs(stepper, wrf, needs, seam)
    type(wrf_stepper), intent(in), target :: stepper
    type(wrf_arrays), intent(in) :: wrf
    type(step_needs), intent(in) :: needs
    real(real64), intent(inout), allocatable :: seam(:, :)
    type(slab_field), target :: air(air_fields)
    real(wp), allocatable, target :: qv_sat(:, :, :)
    integer :: nx, nz, ny, rows, faces(2), first, n

    nx = stepper%patch%i1 - stepper%patch%i0 + 1
    ny = stepper%patch%j1 - stepper%patch%j0 + 1
    nz = stepper%patch%nz
    rows = max(1, slab_points / max(1, nx * nz))
    do n = 1, air_fields
      faces = far_faces(stepper%patch, n)
      allocate (air(n)%rate(nx + faces(1), nz, rows + faces(2)))
      allocate (air(n)%tend, mold=air(n)%rate)
    end do
    allocate (qv_sat(nx, nz, rows))

    !$omp do schedule(static)
    do first = 1, ny, rows
      call perturb_slab(first, min(first + rows - 1, ny))
    end do
    !$omp end do nowait

  contains

    recursive subroutine perturb_slab(first, last)
      integer, intent(in) :: first, last  ! rows of the patch
      type(ampt_field) :: fields(2 * air_fields + 3 + soil_field_count)
      integer :: j0, rows, ends(air_fields), faces(2), passed, n
      character :: stagger

      j0 = stepper%patch%j0 + first - 1
      rows = last - first + 1
      associate (i0 => wrf%i0, i1 => wrf%i0 + nx - 1, j1 => j0 + rows - 1)
        fields(1) = ampt_field("theta", wrf%theta(i0:i1, :nz, j0:j1), "xzy")
        fields(2) = ampt_field("qv", wrf%qv(i0:i1, :nz, j0:j1), "xzy")
      end associate
      passed = 2
      do n = 1, air_fields
        faces = far_faces(stepper%patch, n)
        if (last < ny) faces(2) = 0
        ends(n) = rows + faces(2)
        stagger = merge(merge("x", "y", n == u_wind), " ", any(faces > 0))
        if (needs%rate(n)) then
          air(n)%rate(:, :, :ends(n)) = 0
          passed = passed + 1
          fields(passed) = ampt_field(rate_names(n), air(n)%rate(:, :, :ends(n)), "xzy", stagger)
        end if
        if (needs%tend(n)) then
          passed = passed + 1
          fields(passed) = ampt_field(tend_names(n), air(n)%tend(:, :, :ends(n)), "xzy", stagger)
        end if
      end do
      if (needs%tend(heat) .or. needs%tend(vapour)) call plain_heat(wrf, j0, &
        stepper%sppt_latent_heat, air(heat)%tend(:, :, :rows), air(vapour)%tend(:, :, :rows))
      do n = u_wind, v_wind
        if (needs%tend(n)) call plain_wind(wrf, j0, n, air(n)%tend(:, :, :ends(n)))
      end do
      if (needs%qv_sat) then
        call saturation(wrf, j0, qv_sat(:, :, :rows))
        passed = passed + 1
        fields(passed) = ampt_field("qv_sat", qv_sat(:, :, :rows), "xzy")
      end if
      if (needs%soil) then
        fields(passed + 1:passed + soil_field_count) = stepper%soil%fields([1, first], [nx, last])
        passed = passed + soil_field_count
      end if

      call ampt_apply(stepper%domain%perturber, stepper%domain%time, stepper%domain%dt, &
        fields(:passed), [1, first])

      do n = 1, air_fields
        if (needs%rate(n)) call add_rate(wrf, j0, n, air(n)%rate(:, :, :ends(n)))
      end do
      if (allocated(seam) .and. stepper%patch%first(1) == 1) then
        n = stepper%patch%first(2) - 1
        seam(:, n + first:n + last) = air(u_wind)%rate(1, :, :rows)
      end if
    end subroutine perturb_slab

  end subroutine perturb_slabs

  !> Around the globe, the last face of u is the first once more. If their tendencies differed, the
  !> acoustic steps would lose mass there.
  subroutine close_seam(stepper, wrf, seam)
    type(wrf_stepper), intent(in) :: stepper
    type(wrf_arrays), intent(in) :: wrf
    real(real64), intent(in) :: seam(:, :)  ! (level, row of the domain); huge where it is another's
    real(wp) :: rate(1, size(seam, 1), size(seam, 2))
    type(wrf_arrays) :: at_seam

    rate(:, :, :) = reshape(real(least_of_all_ranks(reshape(seam, [size(seam)]), &
      stepper%domain%comm), wp), shape(rate))
    associate (p => stepper%patch)
      if (p%last(1) < p%points(1)) return
      at_seam = wrf
      at_seam%i0 = p%i1 + 1
      call add_rate(at_seam, p%j0, u_wind, rate(:, :, p%first(2):p%last(2)))
    end associate
  end subroutine close_seam

  !> The points along x and y beyond the patch's own. A wind has the domain's far face.
  pure recursive function far_faces(patch, field) result(faces)
    type(wrf_patch), intent(in) :: patch
    integer, intent(in) :: field
    integer :: faces(2)

    faces = merge(1, 0, patch%has_far_face .and. field == [u_wind, v_wind])
  end function far_faces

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
