! A host with ICON's arrays, its nests, its order of physics and its entry points. Each domain but
! the first lies in the one before it. A variable NAME changes by the spun-up `rate_NAME`.
program like_icon
  use, intrinsic :: iso_fortran_env, only: wp => real64
  use mpi, only: mpi_finalize, mpi_init
  use comin_common, only: clock, enter, ep_atm_checkpoint_after, ep_atm_microphysics_after, &
    ep_atm_microphysics_before, ep_atm_physics_before, ep_atm_surface_before, ep_destructor, &
    ep_secondary_constructor, global, interval, patches, place, plugin_options, unused, variables
  use icon_files, only: at, is_own, read_variables, write_variables
  implicit none

  interface
    subroutine comin_main() bind(c)
      implicit none
    end subroutine comin_main
  end interface

  real(wp), parameter :: latent_heat = 2.5008e6_wp, cv = 717.6_wp, cp = 1004.64_wp
  integer :: n_dom, first, last, passes, cells(3), nshift(3), first_rank(3)
  real(wp) :: dt, opens(3), closes(3), vct_a(6)
  logical :: coupled, steady, microphysics_first
  character(256) :: options
  character(32) :: exp_start, dates(0:40)  ! at which each step begins, from the step `first`
  namelist /job/ n_dom, first, last, passes, cells, nshift, first_rank, dt, opens, closes, vct_a, &
    coupled, steady, microphysics_first, options, exp_start, dates
  logical :: is_open(3)
  real(wp) :: spin_up
  integer :: pass, step, unit, status

  call mpi_init(status)
  open (newunit=unit, file="job.nml", action="read")
  read (unit, nml=job)
  close (unit)
  do pass = 1, passes
    call start()
    do step = first, last
      clock = trim(dates(step - first + 1))
      call integrate(1, step * dt)
    end do
    call enter(ep_atm_checkpoint_after, -1)
    call enter(ep_destructor, -1)
  end do
  call write_variables()
  call mpi_finalize(status)

contains

  subroutine start()
    global%n_dom = n_dom
    global%nproma = 16
    global%vct_a = vct_a
    patches%cells%ncells_global = cells
    patches%nshift_total = nshift
    patches%dom_start = opens
    patches%dom_end = closes
    patches%dt = dt / [1, 2, 4]
    interval%exp_start = exp_start
    interval%run_start = merge(exp_start, dates(0), first < 0)
    clock = trim(dates(0))
    plugin_options = trim(options)
    is_open = .false.
    call read_variables(first_rank)
    if (coupled) call comin_main()
    call enter(ep_secondary_constructor, -1)
  end subroutine start

  recursive subroutine integrate(id, time)
    integer, intent(in) :: id
    real(wp), intent(in) :: time

    if (.not. is_own(id) .or. time < opens(id) .or. time >= closes(id)) return
    if (.not. is_open(id)) then
      ! ICON's first call of the physics is no step.
      call enter(ep_atm_surface_before, id)
      call enter(ep_atm_microphysics_before, id)
      call enter(ep_atm_microphysics_after, id)
    end if
    spin_up = 1 + 3 * 0.5_wp**max(0.0_wp, time / dt)
    call physics(id, patches(id)%dt)
    is_open(id) = .true.
    if (id == n_dom) return
    call integrate(id + 1, time)
    call integrate(id + 1, time + patches(id + 1)%dt)
  end subroutine integrate

  subroutine physics(id, dt)
    integer, intent(in) :: id
    real(wp), intent(in) :: dt
    character(*), parameter :: slow(*) = [character(14) :: "ddt_temp_radsw", "ddt_temp_radlw", &
      "ddt_temp_pconv", "ddt_temp_clcov", "ddt_qv_conv", "ddt_u_pconv", "ddt_u_sso", "ddt_u_gwd", &
      "ddt_v_pconv", "ddt_v_sso", "ddt_v_gwd"]
    integer :: i

    do i = 1, size(slow)
      call set(trim(slow(i)), id, rate(trim(slow(i)), id))
      if (i <= 4) call add("temp", id, dt * at(trim(slow(i)), id))
      if (i > 5) call add(slow(i) (5:5), id, dt * at(trim(slow(i)), id))
    end do
    call set("theta_v", id, at("temp", id) * virtual_factor(id) / at("exner", id))
    call swap_soil(id)
    call enter(ep_atm_physics_before, id)

    call add("qv", id, dt * (at("iau_qv", id) + at("ddt_qv_conv", id) / at("rho", id)))
    call add("qc", id, dt * at("iau_qc", id))
    ! ICON diagnoses the temperature here. That is left out where a test sums all that acts on it.
    if (.not. steady) call set("temp", id, at("theta_v", id) * at("exner", id) / virtual_factor(id))
    call condense(id, dt * rate("adjustment", id))
    if (microphysics_first) call condense(id, dt * rate("microphysics", id))
    call enter(ep_atm_surface_before, id)

    call move_soil(id, dt)
    call set("ddt_temp_turb", id, rate("ddt_temp_turb", id))
    call set("ddt_qv_turb", id, rate("ddt_qv_turb", id))
    call set("ddt_u_turb", id, rate("ddt_u_turb", id) - merge(0, 1, steady) * at("u", id) / 86400)
    call set("ddt_v_turb", id, rate("ddt_v_turb", id) - merge(0, 1, steady) * at("v", id) / 86400)
    call add("temp", id, dt * cp / cv * at("ddt_temp_turb", id))
    call add("qv", id, dt * at("ddt_qv_turb", id))
    call enter(ep_atm_microphysics_before, id)

    if (.not. microphysics_first) call condense(id, dt * rate("microphysics", id))
    call enter(ep_atm_microphysics_after, id)

    call add("u", id, dt * at("ddt_u_turb", id))
    call add("v", id, dt * at("ddt_v_turb", id))
  end subroutine physics

  subroutine condense(id, water)
    integer, intent(in) :: id
    real(wp), intent(in) :: water(:, :, :)

    call add("qv", id, -water)
    call add("qc", id, water)
    call add("temp", id, latent_heat / cv * water)
  end subroutine condense

  function virtual_factor(id)
    integer, intent(in) :: id
    real(wp), allocatable :: virtual_factor(:, :, :)

    virtual_factor = 1 + (461.51_wp / 287.04_wp - 1) * at("qv", id) - at("qc", id)
  end function virtual_factor

  !> ComIn shows the new time level, which is stale until TERRA has run. At first both are alike.
  subroutine swap_soil(id)
    integer, intent(in) :: id
    real(wp), allocatable :: stale(:, :, :)
    integer :: i

    do i = 1, size(variables)
      if (.not. is_soil(i, id)) cycle
      associate (new => variables(i), now => variables(i + 1))
        stale = merge(now%values, new%values, is_open(id))
        now%values = new%values
        new%values = stale
      end associate
    end do
  end subroutine swap_soil

  subroutine move_soil(id, dt)
    integer, intent(in) :: id
    real(wp), intent(in) :: dt
    integer :: i

    do i = 1, size(variables)
      if (.not. is_soil(i, id)) cycle
      associate (name => variables(i)%descriptor%name)
        call set(name, id, variables(i + 1)%values + dt * rate(name, id))
      end associate
    end do
  end subroutine move_soil

  !> Its other time level follows it.
  logical function is_soil(i, id)
    integer, intent(in) :: i, id

    is_soil = variables(i)%descriptor%id == id .and. i < size(variables)
    if (is_soil) is_soil = index(variables(i + 1)%descriptor%name, "now_") == 1
  end function is_soil

  function rate(name, id)
    character(*), intent(in) :: name
    integer, intent(in) :: id
    real(wp), allocatable :: rate(:, :, :)

    rate = spin_up * at("rate_" // name, id)
  end function rate

  subroutine add(name, id, change)
    character(*), intent(in) :: name
    integer, intent(in) :: id
    real(wp), intent(in) :: change(:, :, :)

    call set(name, id, at(name, id) + change)
  end subroutine add

  !> In the cells that the physics computes.
  subroutine set(name, id, values)
    character(*), intent(in) :: name
    integer, intent(in) :: id
    real(wp), intent(in) :: values(:, :, :)

    associate (own => variables(place(name, id))%values)
      where (own < unused) own = values
    end associate
  end subroutine set

end program like_icon
