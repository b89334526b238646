!> One of ICON's domains, from its start through the entry points of each step.
!> An error ends the job. Dates are ICON's: 2014-09-10T12:00:00.000.
module ampt_icon_domain
  use ampt, only: ampt_apply, ampt_field
  use ampt_coupling, only: coupled_domain, fail, least_of_all_ranks, model_start, restart_name, &
    seconds_between, soil_field_count, wp
  use ampt_icon_air, only: air_field_count, icon_air
  use ampt_icon_mesh, only: icon_mesh
  use ampt_icon_plugin_options, only: plugin_options
  use ampt_icon_tiles, only: icon_land, tiled_soil
  use ampt_icon_variables, only: icon_variable, icon_block, qv_turb, t_turb, u_turb, v_turb
  implicit none
  private

  public :: icon_domain

  integer, parameter :: cells_a_call = 128  ! with fewer, ampt_apply's checks outweigh its work

  !> A variable of this type must be a `target`. Its owner sets the first group ahead of `start`.
  type :: icon_domain
    integer :: id = 1
    real(wp) :: dt = 0
    type(icon_mesh) :: mesh
    logical :: has_increments = .false.      ! as for icon_air
    logical :: has_land = .false.            ! whether TERRA runs
    integer, allocatable :: soil_type(:, :)  ! if it is known

    type(coupled_domain) :: ampt
    logical :: perturbs_soil = .false.
    logical :: has_begun = .false.           ! whether it has made a step in this run
    logical, private :: in_step = .false.    ! ICON also calls its physics before the first step
    logical, private :: is_early = .false.   ! in a step before the start date
    logical, private :: has_turbulence = .false.
    type(icon_air), private :: air
    type(tiled_soil), private :: soil
  contains
    procedure :: start, before_physics, before_surface, before_microphysics, after_microphysics
    procedure :: save
  end type icon_domain

contains

  !> At the date `now`. A nest takes the patterns of the outermost domain, as all between them do.
  subroutine start(domain, options, forecast_start, now, outermost)
    class(icon_domain), intent(inout), target :: domain
    type(plugin_options), intent(in) :: options
    character(*), intent(in) :: forecast_start, now
    type(coupled_domain), intent(in), optional :: outermost
    type(model_start) :: model
    integer :: refused

    model%name = "ICON"
    model%fields = "t u v qv"
    model%settings_path = trim(options%settings)
    model%comm = domain%mesh%comm
    model%member = options%member
    model%start_date = forecast_start(:19)
    model%elapsed = max(0.0_wp, seconds_between(forecast_start, now))
    if (model%elapsed > 0) model%restart = restart_path(domain, now)
    call domain%air%start(domain%mesh, options%sppt_latent_heat, domain%has_increments)

    ! The soil is offered only if the settings ask for more than the air. Other runs then have one
    ! grid with and without land, and ComIn need not copy the soil from a GPU.
    call domain%ampt%start(model, domain%mesh%columns(options), outermost, stat=refused)
    if (refused == 0) return
    if (.not. domain%has_land) then
      model%hint = "The soil needs inwp_surface = 1."
    else if (allocated(domain%soil_type)) then
      model%fields = model%fields // " t_so w_so"
    else
      model%fields = model%fields // " t_so"
      model%hint = "This ComIn does not offer soiltyp. For w_so and initial_soil, list the " // &
        "domains' files of external parameters in the plugin's option extpar."
    end if
    call domain%ampt%start(model, domain%mesh%columns(options, options%soil_thickness()), outermost)
    call domain%soil%start(domain%mesh, options%soil_thickness(), domain%soil_type)
    domain%perturbs_soil = .true.
  end subroutine start

  !> `elapsed` is the step's beginning. Steps before the start date, as in IAU, are left alone.
  subroutine before_physics(domain, elapsed, icon)
    class(icon_domain), intent(inout) :: domain
    real(wp), intent(in) :: elapsed
    type(icon_variable), intent(in) :: icon(:)
    integer :: n

    domain%in_step = elapsed > -domain%dt / 2
    domain%is_early = .not. domain%in_step
    if (domain%is_early) return
    domain%has_begun = .true.
    call domain%ampt%set_clock(max(elapsed, 0.0_wp), domain%dt)
    call domain%air%plan_step(domain%ampt)
    if (.not. domain%air%follows_condensation) return
    !$omp parallel do
    do n = 1, size(domain%mesh%blocks)
      call domain%air%before_physics(icon, domain%mesh%blocks(n))
    end do
  end subroutine before_physics

  subroutine before_surface(domain, icon, land)
    class(icon_domain), intent(inout) :: domain
    type(icon_variable), intent(in) :: icon(:)
    type(icon_land), intent(in) :: land
    integer :: n

    if (.not. domain%in_step) return
    if (domain%perturbs_soil .and. .not. domain%soil%is_sampled) then
      call domain%soil%sample(domain%mesh, land)
    end if
    if (.not. (domain%air%follows_condensation .and. domain%air%has_increments)) return
    !$omp parallel do
    do n = 1, size(domain%mesh%blocks)
      call domain%air%after_adjustment(icon, domain%mesh%blocks(n))
    end do
  end subroutine before_surface

  subroutine before_microphysics(domain, icon)
    class(icon_domain), intent(inout) :: domain
    type(icon_variable), intent(in) :: icon(:)
    integer :: n

    if (.not. (domain%in_step .and. domain%air%follows_condensation)) return
    !$omp parallel do
    do n = 1, size(domain%mesh%blocks)
      call domain%air%before_microphysics(icon, domain%mesh%blocks(n))
    end do
  end subroutine before_microphysics

  !> Perturbs the air, and the soil, which nothing has read since TERRA wrote it.
  subroutine after_microphysics(domain, icon, land)
    class(icon_domain), intent(inout), target :: domain
    type(icon_variable), intent(in) :: icon(:)
    type(icon_land), intent(in) :: land
    character(*), parameter :: perturbed(*) = [character(6) :: &
      "t", "qv", "u_rate", "v_rate", "t_so", "w_so"]
    logical :: perturbs, is_due
    integer :: n, blocks, group

    if (domain%is_early .and. domain%perturbs_soil) call domain%soil%sample(domain%mesh, land)
    domain%is_early = .false.
    if (.not. domain%in_step) return
    domain%in_step = .false.
    if (domain%perturbs_soil) call domain%soil%measure(domain%ampt, domain%mesh, land)
    perturbs = any([(domain%ampt%needs(trim(perturbed(n))), n=1, size(perturbed))])
    if (perturbs .and. .not. domain%has_turbulence) call require_turbulence(domain, icon)

    is_due = domain%ampt%is_due()
    if (is_due) then
      !$omp parallel do
      do n = 1, size(domain%mesh%blocks)
        call domain%air%sum_tendencies(icon, domain%mesh, domain%mesh%blocks(n))
      end do
      call domain%ampt%renew(fields(domain, icon, [1, 1], shape(domain%mesh%owned)))
    end if
    if (.not. perturbs) return
    blocks = size(domain%mesh%blocks)
    group = max(1, cells_a_call / size(domain%mesh%owned, 1))
    !$omp parallel do
    do n = 1, blocks, group
      call perturb(domain, icon, land, domain%mesh%blocks(n:min(n + group - 1, blocks)), is_due)
    end do
  end subroutine after_microphysics

  !> Writes ampt's restart file for the date `now`.
  subroutine save(domain, now)
    class(icon_domain), intent(in) :: domain
    character(*), intent(in) :: now

    call domain%ampt%save(restart_path(domain, now))
  end subroutine save

  !> `blocks` follow each other. ampt passes over the cells in them that are not this rank's.
  recursive subroutine perturb(domain, icon, land, blocks, is_summed)
    type(icon_domain), intent(inout), target :: domain
    type(icon_variable), intent(in) :: icon(:)
    type(icon_land), intent(in) :: land
    type(icon_block), intent(in) :: blocks(:)
    logical, intent(in) :: is_summed
    integer :: first(2), last(2), n

    do n = 1, size(blocks)
      if (.not. is_summed) call domain%air%sum_tendencies(icon, domain%mesh, blocks(n))
    end do
    first = [minval(blocks%first), blocks(1)%number]
    last = [maxval(blocks%last), blocks(size(blocks))%number]
    call ampt_apply(domain%ampt%perturber, domain%ampt%time, domain%dt, &
      fields(domain, icon, first, last), first)
    do n = 1, size(blocks)
      if (domain%perturbs_soil) call domain%soil%hand_back(land, blocks(n))
    end do
  end subroutine perturb

  recursive function fields(domain, icon, first, last)
    type(icon_domain), intent(in), target :: domain
    type(icon_variable), intent(in) :: icon(:)
    integer, intent(in) :: first(2), last(2)
    type(ampt_field) :: fields(air_field_count + merge(soil_field_count, 0, domain%perturbs_soil))

    fields(:air_field_count) = domain%air%fields(icon, first, last)
    if (domain%perturbs_soil) fields(air_field_count + 1:) = domain%soil%mean%fields(first, last)
  end function fields

  !> ComIn does not tell inwp_turb. Without turbulence, its tendencies stay zero. Collective.
  subroutine require_turbulence(domain, icon)
    type(icon_domain), intent(inout) :: domain
    type(icon_variable), intent(in) :: icon(:)
    integer, parameter :: turbulent(*) = [u_turb, v_turb, t_turb, qv_turb]
    real(wp) :: least(1)
    integer :: n, p

    least = 0
    do n = 1, size(domain%mesh%blocks)
      do p = 1, size(turbulent)
        least = min(least, minval(-abs(icon(turbulent(p))%on(domain%mesh%blocks(n)))))
      end do
    end do
    domain%has_turbulence = any(least_of_all_ranks(least, domain%mesh%comm) < 0)
    if (domain%has_turbulence) return
    call fail("ICON's turbulence is off, so ICON would drop the perturbations. Set inwp_turb " // &
      "to 1 or another scheme in nwp_phy_nml, for every domain.")
  end subroutine require_turbulence

  !> Like ICON's own: ampt_restart_20140910T120000Z.nc, and ampt_restart_DOM02_... for a nest.
  function restart_path(domain, date) result(path)
    type(icon_domain), intent(in) :: domain
    character(*), intent(in) :: date
    character(:), allocatable :: path

    path = restart_name("ampt_restart_<compact>Z.nc", date)
    if (domain%id == 1) return
    path = restart_name("ampt_restart_DOM<domain>_<compact>Z.nc", date, domain=domain%id)
  end function restart_path

end module ampt_icon_domain
