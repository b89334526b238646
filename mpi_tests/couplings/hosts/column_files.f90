! The files through which column_case.py hands a case to a host, and takes the state back.
! Arrays in them cover the globe, and are indexed (level, cell). Ranks take the cells in turn.
module column_files
  use, intrinsic :: iso_fortran_env, only: real64
  use mpi, only: mpi_comm_rank, mpi_comm_size, mpi_comm_world, mpi_init
  implicit none
  private

  public :: nz, dt, owned_cells, first_step, last_step, dates
  public :: open_case, load, load_row, store, spin_up

  integer, protected :: nz, owned_cells, first_step, last_step
  real(real64), protected :: dt
  character(32), allocatable, protected :: dates(:)  ! at which each step begins, from step 0
  integer :: cells, rank, ranks

contains

  subroutine open_case()
    integer :: unit, error

    call mpi_init(error)
    call mpi_comm_rank(mpi_comm_world, rank, error)
    call mpi_comm_size(mpi_comm_world, ranks, error)
    open (newunit=unit, file="case.txt", action="read")
    read (unit, *) cells, nz, dt, first_step, last_step
    allocate (dates(0:last_step + 1))
    read (unit, "(a)") dates
    close (unit)
    owned_cells = (cells - rank + ranks - 1) / ranks
  end subroutine open_case

  function load(name) result(own)
    character(*), intent(in) :: name
    real(real64) :: own(nz, owned_cells), whole(nz, cells)
    integer :: unit

    open (newunit=unit, file=trim(name) // ".in", access="stream", action="read")
    read (unit) whole
    close (unit)
    own = whole(:, rank + 1::ranks)
  end function load

  function load_row(name) result(row)
    character(*), intent(in) :: name
    real(real64) :: row(owned_cells), own(nz, owned_cells)

    own = load(name)
    row = own(1, :)
  end function load_row

  subroutine store(name, own)
    character(*), intent(in) :: name
    real(real64), intent(in) :: own(:, :)
    character(40) :: path
    integer :: unit

    write (path, "(a, a, i0)") trim(name), ".out.", rank
    open (newunit=unit, file=path, access="stream", action="write", status="replace")
    write (unit) own
    close (unit)
  end subroutine store

  real(real64) function spin_up(step)
    integer, intent(in) :: step

    spin_up = 1 + 3 * 0.5_real64**step
  end function spin_up

end module column_files
