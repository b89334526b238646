! Prints what the couplings' shared module makes of the dates in dates.txt, and of a
! soil that moves on every third step. Only the last rank has land.
program shared_parts
  use, intrinsic :: iso_fortran_env, only: real64
  use ampt, only: ampt_apply, ampt_field, ampt_get, ampt_grid
  use ampt_coupling, only: coupled_domain, coupled_soil, model_start, restart_name, seconds_between
  use mpi, only: mpi_comm_rank, mpi_comm_size, mpi_comm_world, mpi_finalize, mpi_init
  implicit none

  integer, parameter :: nx = 4, layers = 2
  real(real64), parameter :: dt = 100
  integer :: rank, ranks, error

  call mpi_init(error)
  call mpi_comm_rank(mpi_comm_world, rank, error)
  call mpi_comm_size(mpi_comm_world, ranks, error)
  if (rank == ranks - 1) call print_dates()
  call print_soil(first_move=0)
  call print_soil(first_move=1)
  call print_soil(first_move=1, land_step=3 * dt)
  call mpi_finalize(error)

contains

  subroutine print_dates()
    character(30) :: earlier, later
    integer :: unit, status

    open (newunit=unit, file="dates.txt", action="read")
    do
      read (unit, *, iostat=status) earlier, later
      if (status /= 0) exit
      print "(a, f0.3)", "seconds ", seconds_between(earlier, later)
    end do
    close (unit)
    print "(2a)", "name ", restart_name("<date>|<compact>|d<domain>_<seconds>|<domain>", &
      " 2014-09-10_12:30:05 ", 3e9_real64, 2)
  end subroutine print_dates

  subroutine print_soil(first_move, land_step)
    integer, intent(in) :: first_move
    real(real64), intent(in), optional :: land_step
    type(model_start) :: model
    type(coupled_domain) :: domain
    type(coupled_soil), target :: soil
    real(real64), dimension(nx, layers, 1), target :: t, w, liquid, scaling
    real(real64) :: found(0:7)
    integer :: step

    model%name = "Model"
    model%fields = " t_so  w_so"
    model%settings_text = "&ampt fields = 't_so', quiet = T / " // &
      "&ampt_field name = 't_so', scaling_interval = 100 /"
    model%comm = mpi_comm_world
    model%start_date = "2014091012"
    call domain%start(model, ampt_grid(nx, ranks, 2e3, 2e3, [10.0], 1, nx, rank + 1, rank + 1, &
      soil_thickness=[1.0, 1.0]))
    call soil%start([nx, 1], layers)
    soil%land(:, :) = rank == ranks - 1
    t = 280
    w = 0.25
    liquid = w
    do step = 0, 7
      call domain%set_clock(step * dt, dt)
      call soil%remember(domain, t, w)
      if (modulo(step, 3) == first_move .or. rank < ranks - 1) t = t + 3 * dt * 1e-3_real64
      call soil%measure(domain, t, w, land_step)
      if (domain%is_due()) call domain%renew(soil%fields([1, 1], [nx, 1]))
      call ampt_apply(domain%perturber, domain%time, dt, soil%fields([1, 1], [nx, 1]), [1, 1])
      call soil%hand_back(t, w, liquid)
      call ampt_get(domain%perturber, ampt_field("t_so_scaling", scaling, axes="xzy"))
      found(step) = 1e3_real64 * maxval(scaling)
    end do
    if (rank == ranks - 1) print "(a, *(1x, f0.3))", "soil", found
    call domain%finish()
  end subroutine print_soil

end program shared_parts
