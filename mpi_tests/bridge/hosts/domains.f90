! Periodic domains and nests, as grids and as columns. Rank 0 holds them whole, and rank 1 holds
! nothing and makes mistakes.
program domains
  use, intrinsic :: iso_fortran_env, only: real32, real64
  use mpi_f08, only: mpi_comm_rank, mpi_comm_world, mpi_finalize, mpi_init
  use ampt, only: ampt_columns, ampt_field, ampt_finalize, ampt_get, ampt_grid, ampt_init, &
    ampt_perturber, ampt_step
  use column_files, only: store
  implicit none

  character(*), parameter :: date = "2014020100"
  real(real32), parameter :: levels(1) = 10, none(0) = 0
  type(ampt_perturber) :: outer, torus, pert, never_started
  real(real32), allocatable :: x(:, :), y(:, :), area(:, :)
  character(500) :: message
  integer :: comm, rank, rows, stat, findings, i

  call mpi_init()
  call mpi_comm_rank(mpi_comm_world, rank)
  comm = mpi_comm_world%mpi_val
  rows = merge(11, 0, rank == 0)
  x = spread([(10e3 * i, i=0, 12)], 2, rows)
  y = spread([(10e3 * i, i=0, rows - 1)], 1, 13)
  area = 0 * x + 1e8

  call ampt_init(outer, "INPUT_AMPT", ampt_grid(13, 11, 10e3, 10e3, levels, y_last=rows, &
    periodic="XY  "), comm, 1, date)
  call hand_back("periodic", outer)
  call ampt_init(pert, "INPUT_AMPT", nest([0.0, 0.0]), comm, 1, date, parent=outer)
  call hand_back("corner", pert)
  call ampt_finalize(pert)
  call ampt_init(pert, "INPUT_AMPT", nest([40e3, 25e3]), comm, 1, date, parent=outer)
  call hand_back("inside", pert)
  call ampt_finalize(pert)

  if (rank == 0) then
    call ampt_init(torus, "INPUT_AMPT", ampt_columns(levels, area, x=x, y=y, period=[130000, 0]), &
      comm, 2, date)
  else
    ! gfortran takes an optional argument for absent if it can tell that it is empty.
    call ampt_init(torus, "INPUT_AMPT", ampt_columns(levels, area, x=reshape(none, [13, 0]), &
      y=reshape(none, [13, 0]), period=[130000, 0]), comm, 2, date)
  end if
  call hand_back("channel", torus)
  call ampt_init(pert, "INPUT_AMPT", ampt_columns(levels, area / 4, x=x / 2 + 20e3, &
    y=y / 2 + 20e3), comm, 2, date, parent=torus)
  call hand_back("columns_inside", pert)
  call ampt_finalize(pert)

  write (message, "(a, i0)") "findings.", rank
  open (newunit=findings, file=message, action="write")
  if (rank == 0) then
    do i = 1, 5
      call try(i, grid=nest([0.0, 0.0]), parent=outer)
    end do
  else
    call try(1, grid=nest([0.0, 0.0]), parent=never_started)
    call try(2, grid=nest([0.0, 0.0, 0.0]), parent=outer)
    call try(3, grid=ampt_grid(13, 11, 5e3, 5e3, levels, y_last=0, periodic="z"), parent=outer)
    call try(4, columns=ampt_columns(levels, [1e8], x=[0.0, 1e4], y=[0.0]), parent=outer)
    call try(5, columns=ampt_columns(levels, [1e8], x=[0.0], y=[0.0], period=[1e5]), parent=outer)
  end if
  close (findings)
  call ampt_finalize(torus)
  call ampt_finalize(outer)
  call mpi_finalize()

contains

  type(ampt_grid) function nest(origin)
    real, intent(in) :: origin(:)

    nest = ampt_grid(13, 11, 5e3, 5e3, levels, y_last=rows, origin=origin)
  end function nest

  subroutine hand_back(name, perturber)
    character(*), intent(in) :: name
    type(ampt_perturber), intent(in) :: perturber
    real(real64), target :: pattern(13, rows)

    call ampt_step(perturber, 0, 60, [ampt_field ::])
    call ampt_get(perturber, ampt_field("drag_pattern", pattern))
    call store(name, [pattern])
  end subroutine hand_back

  subroutine try(number, parent, grid, columns)
    integer, intent(in) :: number
    type(ampt_perturber), intent(in) :: parent
    type(ampt_grid), intent(in), optional :: grid
    type(ampt_columns), intent(in), optional :: columns

    if (present(grid)) then
      call ampt_init(pert, "INPUT_AMPT", grid, comm, 1, date, "", stat, message, parent)
    else
      call ampt_init(pert, "INPUT_AMPT", columns, comm, 1, date, "", stat, message, parent)
    end if
    if (stat == 0) error stop "a mistake was accepted"
    write (findings, "(i0, 2a)") number, ": ", trim(message)
  end subroutine try

end program domains
