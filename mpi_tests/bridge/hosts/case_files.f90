! The files through which whole_scheme.py hands a case to a host, and takes the result back.
! Arrays in them cover the domain, are indexed (x, y, z), and have downward levels.
module case_files
  use, intrinsic :: iso_fortran_env, only: int32, real64
  implicit none
  private

  public :: nx, ny, nz, layers, steps, restart_step, i0, i1, j0, j1
  public :: air_names, soil_names, read_tile, load, store

  integer, parameter :: nx = 13, ny = 11, nz = 5, layers = 3, steps = 6, restart_step = 3
  character(*), parameter :: air_names(10) = [character(12) :: "u", "v", "u_tend", "v_tend", &
    "t", "qv", "p", "p_ref", "t_tend", "qv_tend"]
  character(*), parameter :: soil_names(4) = [character(12) :: "t_so", "w_so", "t_so_tend", &
    "w_so_tend"]
  integer, protected :: i0, i1, j0, j1
  integer :: own_rank

contains

  subroutine read_tile(rank)
    integer, intent(in) :: rank
    integer :: unit, line

    own_rank = rank
    open (newunit=unit, file="tiles.txt", action="read")
    read (unit, *) (i0, i1, j0, j1, line=0, rank)
    close (unit)
  end subroutine read_tile

  function load(name, i_last, j_last) result(tile)
    character(*), intent(in) :: name
    integer, intent(in) :: i_last, j_last
    real(real64), allocatable :: tile(:, :, :), whole(:, :, :)
    integer(int32) :: extents(3)
    integer :: unit

    open (newunit=unit, file=trim(name) // ".in", access="stream", action="read")
    read (unit) extents
    allocate (whole(extents(1), extents(2), extents(3)))
    read (unit) whole
    close (unit)
    tile = whole(i0:i_last, j0:j_last, :)
  end function load

  subroutine store(name, tile)
    character(*), intent(in) :: name
    real(real64), intent(in) :: tile(:, :, :)
    character(40) :: path
    integer :: unit

    write (path, "(a, a, i0)") trim(name), ".out.", own_rank
    open (newunit=unit, file=path, access="stream", action="write")
    write (unit) int(shape(tile), int32), tile
    close (unit)
  end subroutine store

end module case_files
