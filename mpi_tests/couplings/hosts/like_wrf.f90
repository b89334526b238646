! A host with WRF's arrays and calls: (i, k, j) with halos, a C grid, tendencies weighted by mass,
! moist θ, nudging, a soil and a nest. test_wrf.py has the same model in Python.
program like_wrf
  use, intrinsic :: ieee_arithmetic, only: ieee_quiet_nan, ieee_value
  use, intrinsic :: iso_fortran_env, only: real64
  use mpi, only: mpi_allreduce, mpi_comm_rank, mpi_comm_size, mpi_comm_world, mpi_finalize, &
    mpi_in_place, mpi_init, mpi_real8, mpi_sum
  use ampt_wrf, only: ampt_wrf_before_physics, ampt_wrf_finish, ampt_wrf_save, ampt_wrf_start, &
    ampt_wrf_step
  implicit none

  integer, parameter :: wp = kind(1.0), halo = 3, nz = 4, soil_layers = 2, ratio = 3
  integer, parameter :: heat = 1, u = 2, v = 3, qv = 4, t_so = 5, w_so = 6, liquid = 7
  character(*), parameter :: names(7) = [character(6) :: "heat", "u", "v", "qv", "t_so", "w_so", &
    "liquid"]
  real(wp), parameter :: c1h(nz + 1) = [1.0, 1.25, 0.75, 0.25, 0.0], c2h(nz + 1) = 9e4 * (1 - c1h)
  real(wp), parameter :: dnw(nz + 1) = [-0.125, -0.25, -0.25, -0.375, 0.0]
  real(wp), parameter :: wltsmc(2) = [0.125, 0.25], refsmc(2) = [0.375, 0.3125]
  real(real64), parameter :: rv_over_rd = 461.6_real64 / 287

  type :: domain
    integer :: id, de(2), ps(2), pe(2), ms(2), me(2)  ! WRF's (ide, jde), (ips, jps) and so on
    real(real64), allocatable :: state(:, :, :, :)    ! the last index follows `names`
    real(wp), allocatable, dimension(:, :, :, :) :: physics, latent, nudging, mu
    real(wp), allocatable, dimension(:, :, :) :: phb, p, exner, xland, isltyp
  end type domain

  integer :: e_we(2), e_sn(2), parent_start(2), first_step, last_step, nest_opens, use_theta_m
  logical :: periodic(2), nudged, sppt_latent_heat
  real(wp) :: spacing(2), time_step
  namelist /domains/ e_we, e_sn, parent_start, first_step, last_step, nest_opens, use_theta_m, &
    periodic, nudged, sppt_latent_heat, spacing, time_step

  type(domain) :: outer, nest
  integer :: rank, ranks, unit, step, substep, error

  call mpi_init(error)
  call mpi_comm_rank(mpi_comm_world, rank, error)
  call mpi_comm_size(mpi_comm_world, ranks, error)
  open (newunit=unit, file="namelist.input", action="read")
  read (unit, nml=domains)
  close (unit)
  call open_domain(outer, 1)
  call open_domain(nest, 2)

  do step = first_step, last_step
    call solve(outer, real(step * time_step, real64), time_step, spacing, periodic)
    if (step < nest_opens) cycle
    do substep = ratio * step, ratio * step + ratio - 1
      call solve(nest, real(substep * time_step / ratio, real64), time_step / ratio, &
        spacing / ratio, [.false., .false.])
    end do
  end do

  call ampt_wrf_save(1)
  call ampt_wrf_save(2)
  call store(outer)
  call store(nest)
  call ampt_wrf_finish()
  call mpi_finalize(error)

contains

  subroutine solve(g, time, dt, dxy, wraps)
    type(domain), intent(inout) :: g
    real(real64), intent(in) :: time
    real(wp), intent(in) :: dt, dxy(2)
    logical, intent(in) :: wraps(2)
    real(wp), dimension(g%ms(1):g%me(1), nz + 1, g%ms(2):g%me(2), 4) :: tendf, diabatic, mass
    real(wp), dimension(g%ms(1):g%me(1), nz + 1, g%ms(2):g%me(2)) :: theta, vapour
    real(wp) :: soil(g%ms(1):g%me(1), soil_layers, g%ms(2):g%me(2), t_so:liquid), spin_up
    real(wp), allocatable :: nudging(:, :, :, :)
    integer :: k

    soil = real(g%state(:, :soil_layers, :, t_so:), wp)
    call ampt_wrf_start(g%id, g%id - 1, parent_start, mpi_comm_world, 3, "2024-02-29_23:00:00", &
      time, g%de, g%ms, g%ps, g%pe, dxy, wraps, g%phb, soil_layers, use_theta_m, sppt_latent_heat)
    call ampt_wrf_before_physics(g%id, time, dt, soil(:, :, :, t_so), soil(:, :, :, w_so))

    spin_up = real(1 + 3 * 0.5**(time / time_step), wp)
    soil = soil + dt * spin_up * g%physics(:, :soil_layers, :, t_so:)
    vapour = real(g%state(:, :, :, qv), wp)
    theta = real(g%state(:, :, :, heat) / (1 + use_theta_m * rv_over_rd * vapour), wp)
    do k = 1, nz + 1
      mass(:, k, :, :) = c1h(k) * g%mu(:, 1, :, :) + c2h(k)
    end do
    tendf = spin_up * g%physics(:, :, :, :qv)
    tendf(:, :, :, u:v) = tendf(:, :, :, u:v) - real(g%state(:, :, :, u:v) / 86400, wp)
    tendf = mass * tendf
    if (nudged) then
      allocate (nudging, source=mass * g%nudging)
      tendf = tendf + nudging
    else
      allocate (nudging(1, 1, 1, 4))
    end if
    diabatic = spin_up * g%latent
    if (use_theta_m == 1) then
      call make_moist(tendf, theta, vapour)
      call make_moist(diabatic, theta, vapour)
    end if

    call ampt_wrf_step(g%id, c1h, c2h, dnw, g%mu(:, 1, :, heat), g%mu(:, 1, :, u), &
      g%mu(:, 1, :, v), tendf(:, :, :, heat), tendf(:, :, :, u), tendf(:, :, :, v), &
      tendf(:, :, :, qv), nudging(:, :, :, heat), nudging(:, :, :, u), nudging(:, :, :, v), &
      nudging(:, :, :, qv), diabatic(:, :, :, heat), diabatic(:, :, :, qv), theta, &
      theta * g%exner, g%p, vapour, soil(:, :, :, t_so), soil(:, :, :, w_so), &
      soil(:, :, :, liquid), g%xland(:, 1, :), nint(g%isltyp(:, 1, :)), wltsmc, refsmc)

    g%state(:, :, :, :qv) = g%state(:, :, :, :qv) + dt * (tendf / mass + diabatic)
    g%state(:, :soil_layers, :, t_so:) = soil
  end subroutine solve

  subroutine make_moist(tendencies, theta, vapour)
    real(wp), intent(inout) :: tendencies(:, :, :, :)
    real(wp), intent(in) :: theta(:, :, :), vapour(:, :, :)

    tendencies(:, :, :, heat) = real((1 + rv_over_rd * vapour) * tendencies(:, :, :, heat) + &
      rv_over_rd * theta * tendencies(:, :, :, qv), wp)
  end subroutine make_moist

  ! One rank has it all, two split y, and four split both axes.
  subroutine open_domain(g, id)
    type(domain), intent(out) :: g
    integer, intent(in) :: id
    integer :: patches(2), place(2), n

    patches = [max(1, ranks / 2), min(2, ranks)]
    place = [mod(rank, patches(1)), rank / patches(1)]
    g%id = id
    g%de = [e_we(id), e_sn(id)]
    g%ps = g%de * place / patches + 1
    g%pe = g%de * (place + 1) / patches
    g%ms = g%ps - halo
    g%me = g%pe + halo
    allocate (g%state(g%ms(1):g%me(1), nz + 1, g%ms(2):g%me(2), size(names)))
    allocate (g%physics(g%ms(1):g%me(1), nz + 1, g%ms(2):g%me(2), size(names)))
    allocate (g%latent, g%nudging, g%mu, mold=g%physics(:, :, :, :qv))
    do n = 1, size(names)
      g%state(:, :, :, n) = load(g, names(n))
      g%physics(:, :, :, n) = real(load(g, "physics_" // names(n)), wp)
      if (n > qv) cycle
      g%latent(:, :, :, n) = real(load(g, "latent_" // names(n)), wp)
      g%nudging(:, :, :, n) = real(load(g, "nudging_" // names(n)), wp)
      g%mu(:, :, :, n) = real(load(g, "mu_" // names(n)), wp)
    end do
    g%phb = real(load(g, "phb"), wp)
    g%p = real(load(g, "p"), wp)
    g%exner = (g%p / 1e5)**(2 / 7.0)
    g%xland = real(load(g, "xland"), wp)
    g%isltyp = real(load(g, "isltyp"), wp)
  end subroutine open_domain

  ! The halo is NaN, which would spread if it were read.
  function load(g, name) result(own)
    type(domain), intent(in) :: g
    character(*), intent(in) :: name
    real(real64) :: own(g%ms(1):g%me(1), nz + 1, g%ms(2):g%me(2)), whole(g%de(1), nz + 1, g%de(2))

    open (newunit=unit, file=path(g, name) // ".in", access="stream", action="read")
    read (unit) whole
    close (unit)
    own = ieee_value(1.0_real64, ieee_quiet_nan)
    own(g%ps(1):g%pe(1), :, g%ps(2):g%pe(2)) = whole(g%ps(1):g%pe(1), :, g%ps(2):g%pe(2))
  end function load

  subroutine store(g)
    type(domain), intent(in) :: g
    real(real64) :: whole(g%de(1), nz + 1, g%de(2))
    integer :: n

    do n = 1, size(names)
      whole = 0
      whole(g%ps(1):g%pe(1), :, g%ps(2):g%pe(2)) = g%state(g%ps(1):g%pe(1), :, g%ps(2):g%pe(2), n)
      call mpi_allreduce(mpi_in_place, whole, size(whole), mpi_real8, mpi_sum, mpi_comm_world, &
        error)
      if (rank > 0) cycle
      open (newunit=unit, file=path(g, names(n)) // ".out", access="stream", action="write", &
        status="replace")
      write (unit) whole
      close (unit)
    end do
  end subroutine store

  function path(g, name)
    type(domain), intent(in) :: g
    character(*), intent(in) :: name
    character(:), allocatable :: path

    path = "d0" // achar(iachar("0") + g%id) // "_" // trim(name)
  end function path

end program like_wrf
