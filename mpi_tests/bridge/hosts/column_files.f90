! The files through which test_columns.py hands each rank its columns, and takes the result back.
! Arrays in them are (column, level).
module column_files
  use, intrinsic :: iso_fortran_env, only: int32, real64
  use mpi_f08, only: mpi_comm_rank, mpi_comm_world
  implicit none
  private

  public :: nz, layers, steps, restart_step, dt, heights, thickness, load, load_surface, store

  integer, parameter :: nz = 4, layers = 2, steps = 8, restart_step = 3, dt = 256
  real(real64), parameter :: heights(nz) = [5000, 2000, 500, 10]
  real(real64), parameter :: thickness(layers) = [0.125_real64, 0.5_real64]

contains

  function load(name) result(values)
    character(*), intent(in) :: name
    real(real64), allocatable :: values(:, :)
    integer(int32) :: extents(2)
    integer :: unit

    open (newunit=unit, file=path(name // ".in."), access="stream", action="read")
    read (unit) extents
    allocate (values(extents(1), extents(2)))
    read (unit) values
    close (unit)
  end function load

  function load_surface(name) result(values)
    character(*), intent(in) :: name
    real(real64), allocatable :: values(:)

    values = [load(name)]
  end function load_surface

  subroutine store(name, values)
    character(*), intent(in) :: name
    real(real64), intent(in) :: values(:)
    integer :: unit

    open (newunit=unit, file=path(name // ".out."), access="stream", action="write")
    write (unit) values
    close (unit)
  end subroutine store

  function path(stem)
    character(*), intent(in) :: stem
    character(60) :: path
    integer :: rank

    call mpi_comm_rank(mpi_comm_world, rank)
    write (path, "(a, i0)") stem, rank
  end function path

end module column_files
