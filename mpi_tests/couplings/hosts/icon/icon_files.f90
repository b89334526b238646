! The files through which tests/conformance/icon.py hands ICON's variables over and back.
! A domain's ranks take its cells in turn. Boundary rows come before them, and a halo after them.
module icon_files
  use, intrinsic :: iso_fortran_env, only: real64
  use mpi, only: mpi_comm_rank, mpi_comm_size, mpi_comm_world, mpi_real8, mpi_reduce, mpi_sum
  use comin_common, only: global, patches, place, unused, variable, variables
  implicit none
  private

  public :: read_variables, write_variables, at, is_own

  integer, parameter :: boundary = 5, halo = 20

  type :: share
    integer, allocatable :: cells(:)
  end type share

  type(share) :: own(size(patches))

contains

  !> `first_rank` is, for each domain, the lowest rank that computes it.
  subroutine read_variables(first_rank)
    integer, intent(in) :: first_rank(:)
    real(real64), allocatable :: columns(:, :)
    character(40) :: name
    integer :: list, file, count, i, id

    do id = 1, global%n_dom
      call share_out(id, first_rank(id))
    end do
    open (newunit=list, file="variables.txt", action="read")
    open (newunit=file, file="variables.in", access="stream", action="read")
    read (list, *) count
    if (allocated(variables)) deallocate (variables)
    allocate (variables(count))
    do i = 1, count
      associate (v => variables(i))
        read (list, *) name, id, v%datatype, v%levels
        v%descriptor%name = trim(name)
        v%descriptor%id = id
        allocate (columns(max(1, v%levels), patches(id)%cells%ncells_global))
        read (file) columns
        call put_in_blocks(v, columns)
        deallocate (columns)
      end associate
    end do
    close (list)
    close (file)
    do id = 1, global%n_dom
      patches(id)%cells%clon = flat("clon", id)
      patches(id)%cells%clat = flat("clat", id)
      patches(id)%cells%area = flat("area", id)
      patches(id)%cells%hhl = variables(place("hhl", id))%values
    end do
  end subroutine read_variables

  subroutine write_variables()
    real(real64), allocatable :: columns(:, :), total(:, :)
    integer :: rank, file, i, status

    call mpi_comm_rank(mpi_comm_world, rank, status)
    if (rank == 0) open (newunit=file, file="variables.out", access="stream", action="write")
    do i = 1, size(variables)
      columns = taken_from_blocks(variables(i))
      total = columns
      call mpi_reduce(columns, total, size(total), mpi_real8, mpi_sum, 0, mpi_comm_world, status)
      if (rank == 0) write (file) total
    end do
    if (rank == 0) close (file)
  end subroutine write_variables

  function at(name, id)
    character(*), intent(in) :: name
    integer, intent(in) :: id
    real(real64), pointer :: at(:, :, :)

    at => variables(place(name, id))%values
  end function at

  logical function is_own(id)
    integer, intent(in) :: id

    is_own = patches(id)%cells%ncells > 0
  end function is_own

  function flat(name, id)
    character(*), intent(in) :: name
    integer, intent(in) :: id
    real(real64), allocatable :: flat(:, :)

    flat = variables(place(name, id))%values(:, :, 1)
  end function flat

  subroutine share_out(id, first_rank)
    integer, intent(in) :: id, first_rank
    integer :: rank, ranks, i, last, status

    call mpi_comm_rank(mpi_comm_world, rank, status)
    call mpi_comm_size(mpi_comm_world, ranks, status)
    associate (cells => patches(id)%cells, nproma => global%nproma)
      own(id)%cells = [(i, i=rank - first_rank + 1, cells%ncells_global, ranks - first_rank)]
      if (rank < first_rank) own(id)%cells = [integer ::]
      last = boundary + size(own(id)%cells)
      cells%ncells = merge(0, last + halo, rank < first_rank)
      cells%nblks = (last + halo - 1) / nproma + 1
      cells%glb_index = [spread(1, 1, boundary), own(id)%cells, spread(1, 1, halo)]
      cells%start_block(global%grf_bdywidth_c + 1) = 1
      cells%start_index(global%grf_bdywidth_c + 1) = boundary + 1
      cells%end_block(global%min_rlcell_int) = (last - 1) / nproma + 1
      cells%end_index(global%min_rlcell_int) = mod(last - 1, nproma) + 1
    end associate
  end subroutine share_out

  subroutine put_in_blocks(v, columns)
    type(variable), intent(inout) :: v
    real(real64), intent(in) :: columns(:, :)
    real(real64), allocatable :: all_cells(:, :)

    associate (mine => own(v%descriptor%id)%cells, nproma => global%nproma, &
        blocks => patches(v%descriptor%id)%cells%nblks)
      allocate (all_cells(size(columns, 1), nproma * blocks), source=unused)
      all_cells(:, boundary + 1:boundary + size(mine)) = columns(:, mine)
      if (v%levels == 0) v%values = reshape(all_cells, [nproma, blocks, 1])
      if (v%levels > 0) v%values = reshape(all_cells, [nproma, v%levels, blocks], order=[2, 1, 3])
    end associate
  end subroutine put_in_blocks

  !> With zeros for the other ranks' cells.
  function taken_from_blocks(v) result(columns)
    type(variable), intent(in) :: v
    real(real64), allocatable :: columns(:, :), all_cells(:, :)
    integer :: nz

    nz = max(1, v%levels)
    associate (mine => own(v%descriptor%id)%cells, cells => patches(v%descriptor%id)%cells)
      all_cells = reshape(reshape(v%values, [nz, global%nproma, cells%nblks], order=[2, 1, 3]), &
        [nz, global%nproma * cells%nblks])
      allocate (columns(nz, cells%ncells_global), source=0.0_real64)
      columns(:, mine) = all_cells(:, boundary + 1:boundary + size(mine))
      all_cells(:, boundary + 1:boundary + size(mine)) = unused
    end associate
    if (any(all_cells < unused)) error stop "a halo or a boundary row was written"
  end function taken_from_blocks

end module icon_files
