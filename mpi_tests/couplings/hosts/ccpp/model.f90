!> One rank's share of one domain, with the variables that UFS offers to its schemes, and a little
!> physics. tests/conformance/ccpp.py writes the files.
module model
  use, intrinsic :: iso_fortran_env, only: real64
  use mpi_f08, only: mpi_comm
  use machine, only: kind_phys
  implicit none
  public

  type(mpi_comm) :: comm
  character(len=256), allocatable :: settings(:)
  character(len=64) :: path
  integer :: tile, start(8), now(8), columns, levels, interfaces, lines, spp_count, chunks
  integer, allocatable :: chunk_first(:), chunk_last(:)
  logical :: restarts, do_spp
  real(kind_phys) :: dt
  real(kind_phys), allocatable :: lon(:), lat(:), area(:), ak(:), bk(:), p(:, :), p_interface(:, :)
  real(kind_phys), allocatable, dimension(:, :) :: t_before, u_before, v_before, qv_before
  real(kind_phys), allocatable, dimension(:, :) :: t, u, v, qv
  character(len=10), pointer :: spp_schemes(:) => null()
  real(kind_phys), pointer :: spp_stddev(:) => null(), spp_cutoff(:) => null()
  real(kind_phys), pointer, dimension(:, :) :: pbl => null(), sfc => null(), mp => null(), &
    gwd => null(), rad => null(), cu_deep => null()

  ! Per second, for t, u, v and qv. The increments are those of the analysis.
  real(kind_phys), allocatable, dimension(:, :, :) :: dry, latent, increments
  real(kind_phys) :: spin_up, drag

contains

  !> The `share`-th of `shares` equal parts of the domain's columns, counted from 0.
  subroutine read_domain(domain, share, shares, chunk_size)
    character(*), intent(in) :: domain
    integer, intent(in) :: share, shares, chunk_size
    real(real64), allocatable :: a(:), b(:), places(:, :), values(:, :, :)
    integer :: unit, status, total, first, last, k

    open (newunit=unit, file=domain // ".in", access="stream", action="read", iostat=status)
    if (status /= 0) error stop "the domain's file is missing"
    read (unit) total, levels
    interfaces = levels + 1
    allocate (a(interfaces), b(interfaces), places(total, 4), values(total, levels, 16))
    read (unit) a, b, places, values
    close (unit)
    first = share * total / shares + 1
    last = (share + 1) * total / shares
    columns = last - first + 1
    chunk_first = [(k, k = 1, columns, chunk_size)]
    chunk_last = min(chunk_first + chunk_size - 1, columns)
    chunks = size(chunk_first)

    ak = real(a, kind_phys)
    bk = real(b, kind_phys)
    associate (own => real(places(first:last, :), kind_phys))
      lon = own(:, 1)
      lat = own(:, 2)
      area = own(:, 3)
      p_interface = reshape([(ak(k) + bk(k) * own(:, 4), k = 1, interfaces)], [columns, interfaces])
    end associate
    p = (p_interface(:, :levels) + p_interface(:, 2:)) / 2
    associate (own => real(values(first:last, :, :), kind_phys))
      t = own(:, :, 1)
      u = own(:, :, 2)
      v = own(:, :, 3)
      qv = own(:, :, 4)
      dry = own(:, :, 5:8)
      latent = own(:, :, 9:12)
      increments = own(:, :, 13:16)
    end associate
    call hand_to_physics()
  end subroutine read_domain

  !> UFS holds its namelist in memory, and CCPP's single-column model does not.
  subroutine read_settings(domain, in_memory)
    character(*), intent(in) :: domain
    logical, intent(in) :: in_memory
    character(len=256) :: text(100)
    integer :: unit, status

    lines = 0
    open (newunit=unit, file=domain // ".nml", action="read", iostat=status)
    do while (status == 0)
      read (unit, "(a)", iostat=status) text(lines + 1)
      if (status == 0) lines = lines + 1
    end do
    close (unit)
    path = domain // ".nml"
    if (in_memory) path = "using internal file"
    if (.not. in_memory) lines = 0
    settings = text(:lines)
  end subroutine read_settings

  !> UFS has all the weights, or none.
  subroutine allocate_spp(schemes, stddev, cutoff)
    character(*), intent(in) :: schemes(:)
    real(kind_phys), intent(in) :: stddev, cutoff

    spp_count = size(schemes)
    do_spp = spp_count > 0
    if (.not. do_spp) return
    allocate (spp_schemes(spp_count), spp_stddev(spp_count), spp_cutoff(spp_count))
    spp_schemes = schemes
    spp_stddev = stddev
    spp_cutoff = cutoff
    allocate (pbl, sfc, mp, gwd, rad, cu_deep, source=0 * t)
  end subroutine allocate_spp

  subroutine write_state(path)
    character(*), intent(in) :: path
    integer :: unit, status

    open (newunit=unit, file=path, access="stream", action="write", status="replace", iostat=status)
    if (status /= 0) error stop "the state cannot be written"
    write (unit) columns, real([t, u, v, qv], real64)
    if (do_spp) write (unit) real([pbl, sfc, mp, gwd, rad, cu_deep], real64)
    close (unit)
  end subroutine write_state

  subroutine hand_to_physics()
    t_before = t
    u_before = u
    v_before = v
    qv_before = qv
  end subroutine hand_to_physics

  !> All but the microphysics. SPP perturbs the drag.
  recursive subroutine physics(i, j)
    integer, intent(in) :: i, j
    real(kind_phys) :: weight(i:j, levels)

    weight = 0
    if (do_spp) weight = pbl(i:j, :)
    t(i:j, :) = t(i:j, :) + dt * spin_up * dry(i:j, :, 1)
    u(i:j, :) = u(i:j, :) + dt * (spin_up * dry(i:j, :, 2) - drag * (1 + weight) * u(i:j, :))
    v(i:j, :) = v(i:j, :) + dt * (spin_up * dry(i:j, :, 3) - drag * (1 + weight) * v(i:j, :))
    qv(i:j, :) = qv(i:j, :) + dt * spin_up * dry(i:j, :, 4)
  end subroutine physics

  recursive subroutine microphysics(i, j)
    integer, intent(in) :: i, j

    t(i:j, :) = t(i:j, :) + dt * spin_up * latent(i:j, :, 1)
    qv(i:j, :) = qv(i:j, :) + dt * spin_up * latent(i:j, :, 4)
  end subroutine microphysics

  !> UFS adds IAU's increments after the physics, as it hands the state back to the dynamics.
  subroutine add_increments()
    t = t + dt * increments(:, :, 1)
    u = u + dt * increments(:, :, 2)
    v = v + dt * increments(:, :, 3)
    qv = qv + dt * increments(:, :, 4)
  end subroutine add_increments

end module model
