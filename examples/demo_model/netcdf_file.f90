!> NetCDF files of decomposed fields. Rank 0 writes tile after tile; each rank reads its own.
module demo_netcdf_file
  use mpi_f08, only: MPI_REAL8, MPI_Recv, MPI_Send, MPI_STATUS_IGNORE
  use netcdf, only: nf90_64bit_offset, nf90_close, nf90_create, nf90_def_dim, nf90_def_var, &
                    nf90_enddef, nf90_get_var, nf90_inq_dimid, nf90_inq_varid, &
                    nf90_inquire_variable, nf90_noerr, nf90_nowrite, nf90_open, nf90_put_att, &
                    nf90_put_var, nf90_strerror, nf90_sync, nf90_unlimited
  use demo_config, only: nx, ny, nz
  use demo_constants, only: wp
  use demo_grid, only: nz_soil
  use demo_parallel, only: abort_run, comm_cart, is, js, my_rank, ranks, tile_of
  implicit none (type, external)
  private

  !> Every procedure is called by all ranks.
  type, public :: netcdf_file
    character(len=:), allocatable :: path
    integer :: id = -1
    integer :: record = 1
    logical :: is_open = .false.  !< on this rank
  contains
    procedure :: create, open_to_read, define, end_definitions, put_axis, put_layer, put, get
    procedure :: next_record, finish, check
  end type netcdf_file

contains

  subroutine create(file, path)
    class(netcdf_file), intent(out) :: file
    character(len=*), intent(in) :: path
    character(len=*), parameter :: names(*) = [character(len=10) :: "x", "y", "level", &
                                               "soil_layer", "soil_level", "time"]
    integer :: sizes(size(names)), n, dimension

    file%path = path
    file%is_open = my_rank == 0
    if (.not. file%is_open) return
    call file%check(nf90_create(path, nf90_64bit_offset, file%id))
    sizes = [nx, ny, nz, nz_soil, nz_soil + 1, nf90_unlimited]
    do n = 1, size(names)
      call file%check(nf90_def_dim(file%id, trim(names(n)), sizes(n), dimension))
    end do
  end subroutine create

  subroutine open_to_read(file, path)
    class(netcdf_file), intent(out) :: file
    character(len=*), intent(in) :: path

    file%path = path
    call file%check(nf90_open(path, nf90_nowrite, file%id))
    file%is_open = .true.
  end subroutine open_to_read

  subroutine define(file, name, datatype, axes, units, long_name)
    class(netcdf_file), intent(in) :: file
    character(len=*), intent(in) :: name, axes(:)
    integer, intent(in) :: datatype
    character(len=*), intent(in), optional :: units, long_name
    integer :: dimensions(size(axes)), variable, n

    if (.not. file%is_open) return
    do n = 1, size(axes)
      call file%check(nf90_inq_dimid(file%id, trim(axes(n)), dimensions(n)))
    end do
    call file%check(nf90_def_var(file%id, name, datatype, dimensions, variable))
    if (present(units)) call file%check(nf90_put_att(file%id, variable, "units", units))
    if (present(long_name)) call file%check(nf90_put_att(file%id, variable, "long_name", long_name))
  end subroutine define

  subroutine end_definitions(file)
    class(netcdf_file), intent(in) :: file

    if (file%is_open) call file%check(nf90_enddef(file%id))
  end subroutine end_definitions

  subroutine put_axis(file, name, values, first)
    class(netcdf_file), intent(in) :: file
    character(len=*), intent(in) :: name
    real(wp), intent(in) :: values(:)
    integer, intent(in) :: first

    if (.not. file%is_open) return
    call file%check(nf90_put_var(file%id, variable_id(file, name), values, [first]))
  end subroutine put_axis

  subroutine put_layer(file, name, tile)
    class(netcdf_file), intent(in) :: file
    character(len=*), intent(in) :: name
    real(wp), intent(in) :: tile(:, :)

    call file%put(name, reshape(tile, [shape(tile), 1]))
  end subroutine put_layer

  subroutine put(file, name, tile)
    class(netcdf_file), intent(in) :: file
    character(len=*), intent(in) :: name
    real(wp), intent(in) :: tile(:, :, :)
    real(wp), allocatable :: piece(:, :, :)
    integer :: rank, first(2), extent(2), axes

    allocate (piece, source=tile)
    if (.not. file%is_open) then
      call MPI_Send(piece, size(piece), MPI_REAL8, 0, 1, comm_cart)
      return
    end if
    call file%check(nf90_inquire_variable(file%id, variable_id(file, name), ndims=axes))
    do rank = 0, ranks - 1
      call tile_of(rank, first, extent)
      if (rank > 0) then
        deallocate (piece)
        allocate (piece(extent(1), extent(2), size(tile, 3)))
        call MPI_Recv(piece, size(piece), MPI_REAL8, rank, 1, comm_cart, MPI_STATUS_IGNORE)
      end if
      ! Time is the third axis of a single layer, and the fourth of the others.
      call file%check(nf90_put_var(file%id, variable_id(file, name), piece, &
                                   [first, merge(1, file%record, axes == 4), file%record]))
    end do
  end subroutine put

  subroutine get(file, name, tile)
    class(netcdf_file), intent(in) :: file
    character(len=*), intent(in) :: name
    real(wp), intent(out) :: tile(:, :, :)

    call file%check(nf90_get_var(file%id, variable_id(file, name), tile, [is, js, 1, 1]))
  end subroutine get

  !> Flushes the record, so that it can be read while the run goes on, or after it has failed.
  subroutine next_record(file)
    class(netcdf_file), intent(inout) :: file

    if (file%is_open) call file%check(nf90_sync(file%id))
    file%record = file%record + 1
  end subroutine next_record

  subroutine finish(file)
    class(netcdf_file), intent(inout) :: file

    if (file%is_open) call file%check(nf90_close(file%id))
    file%is_open = .false.
  end subroutine finish

  subroutine check(file, status)
    class(netcdf_file), intent(in) :: file
    integer, intent(in) :: status

    if (status /= nf90_noerr) call abort_run(file%path//": "//trim(nf90_strerror(status)))
  end subroutine check

  integer function variable_id(file, name)
    class(netcdf_file), intent(in) :: file
    character(len=*), intent(in) :: name

    if (nf90_inq_varid(file%id, name, variable_id) /= nf90_noerr) then
      call abort_run(file%path//" has no variable '"//name//"'")
    end if
  end function variable_id

end module demo_netcdf_file
