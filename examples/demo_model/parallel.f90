!> The 2-D domain decomposition, and the two ways in which a run ends early.
module demo_parallel
  use, intrinsic :: iso_fortran_env, only: error_unit
  use mpi_f08, only: MPI_Abort, MPI_Allreduce, MPI_Cart_coords, MPI_Cart_create, MPI_Cart_shift, &
                     MPI_Comm, MPI_Comm_rank, MPI_Comm_size, MPI_COMM_WORLD, MPI_Finalize, &
                     MPI_Init, MPI_INTEGER, MPI_MIN
  implicit none (type, external)
  private
  public :: start_mpi, decompose, tile_of, require, abort_run

  integer, parameter, public :: halo = 3
  type(MPI_Comm), protected, public :: comm_cart
  integer, protected, public :: my_rank, ranks, west, east, south, north
  !> The points that this rank owns, as global indices from 1. Arrays extend `halo` beyond them.
  integer, protected, public :: is, ie, js, je

  integer :: points(2), tiles(2)

contains

  subroutine start_mpi()
    call MPI_Init()
    call MPI_Comm_rank(MPI_COMM_WORLD, my_rank)
    call MPI_Comm_size(MPI_COMM_WORLD, ranks)
  end subroutine start_mpi

  !> Cuts the domain into the squarest tiles. They are uneven where the sizes do not divide.
  subroutine decompose(nx, ny)
    integer, intent(in) :: nx, ny
    integer :: across, first(2), extent(2)

    points = [nx, ny]
    tiles = 0
    do across = 1, ranks
      if (mod(ranks, across) /= 0 .or. any(points/[across, ranks/across] < halo)) cycle
      if (tiles(1) > 0) then
        if (sum(points/[across, ranks/across]) >= sum(points/tiles)) cycle
      end if
      tiles = [across, ranks/across]
    end do
    call require(tiles(1) > 0, "the ranks cannot share this grid in tiles at least 3 points wide." &
                 //" Use fewer ranks, or a number of them with more factors.")

    call MPI_Cart_create(MPI_COMM_WORLD, 2, tiles, [.false., .false.], .false., comm_cart)
    call MPI_Cart_shift(comm_cart, 0, 1, west, east)
    call MPI_Cart_shift(comm_cart, 1, 1, south, north)
    call tile_of(my_rank, first, extent)
    is = first(1)
    js = first(2)
    ie = is + extent(1) - 1
    je = js + extent(2) - 1
  end subroutine decompose

  subroutine tile_of(rank, first, extent)
    integer, intent(in) :: rank
    integer, intent(out) :: first(2), extent(2)
    integer :: position(2)

    call MPI_Cart_coords(comm_cart, rank, 2, position)
    first = position*points/tiles + 1
    extent = (position + 1)*points/tiles + 1 - first
  end subroutine tile_of

  !> Collective. Ends the run with one message unless the condition holds on all ranks.
  subroutine require(condition, message)
    logical, intent(in) :: condition
    character(len=*), intent(in) :: message
    integer :: first_failed

    call MPI_Allreduce(merge(ranks, my_rank, condition), first_failed, 1, MPI_INTEGER, MPI_MIN, &
                       MPI_COMM_WORLD)
    if (first_failed == ranks) return
    if (my_rank == first_failed) write (error_unit, "(2a)") "ampt_demo_model: ", message
    flush (error_unit)
    call MPI_Finalize()
    stop 1, quiet=.true.
  end subroutine require

  !> Ends the run for a fault that only this rank may know of.
  subroutine abort_run(message)
    character(len=*), intent(in) :: message

    write (error_unit, "(2a)") "ampt_demo_model: ", message
    flush (error_unit)
    call MPI_Abort(MPI_COMM_WORLD, 1)
  end subroutine abort_run

end module demo_parallel
