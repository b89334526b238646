!> The types of soil, from ICON's file of external parameters. It is read with ICON's own NetCDF,
!> which is looked up only now, so that the plugin neither links it nor needs it otherwise.
module ampt_icon_extpar
  use, intrinsic :: iso_c_binding, only: c_associated, c_char, c_f_procpointer, c_funptr, c_int, &
    c_loc, c_null_char, c_null_ptr, c_ptr, c_size_t
  use mpi, only: mpi_bcast, mpi_comm_rank, mpi_integer
  use ampt_coupling, only: fail
  implicit none
  private

  public :: soil_types_in

  interface
    type(c_funptr) function dlsym(library, name) bind(c)
      import :: c_funptr, c_ptr
      implicit none
      type(c_ptr), value :: library, name
    end function dlsym
  end interface

  abstract interface
    integer(c_int) function opener(path, mode, file) bind(c)
      import :: c_int, c_ptr
      implicit none
      type(c_ptr), value :: path
      integer(c_int), value :: mode
      integer(c_int), intent(out) :: file
    end function opener

    integer(c_int) function finder(file, name, id) bind(c)
      import :: c_int, c_ptr
      implicit none
      integer(c_int), value :: file
      type(c_ptr), value :: name
      integer(c_int), intent(out) :: id
    end function finder

    integer(c_int) function reader(file, id, answer) bind(c)
      import :: c_int, c_ptr
      implicit none
      integer(c_int), value :: file, id
      type(c_ptr), value :: answer
    end function reader

    integer(c_int) function closer(file) bind(c)
      import :: c_int
      implicit none
      integer(c_int), value :: file
    end function closer
  end interface

contains

  !> Of all the domain's `cells`, in the order of its grid file. Collective.
  function soil_types_in(path, cells, comm) result(types)
    character(*), intent(in) :: path
    integer, intent(in) :: cells, comm
    integer(c_int), allocatable :: types(:)
    integer :: rank, status

    allocate (types(cells))
    call mpi_comm_rank(comm, rank, status)
    if (rank == 0) call read_types(path, types)
    call mpi_bcast(types, cells, mpi_integer, 0, comm, status)
  end function soil_types_in

  subroutine read_types(path, types)
    character(*), intent(in) :: path
    integer(c_int), intent(out), contiguous, target :: types(:)
    procedure(opener), pointer :: nc_open
    procedure(finder), pointer :: nc_inq_varid
    procedure(closer), pointer :: nc_close
    character(kind=c_char), allocatable, target :: text(:)
    integer(c_int), target :: file, variable, axes, axis
    integer(c_size_t), target :: length

    call c_f_procpointer(in_netcdf("nc_open"), nc_open)
    call c_f_procpointer(in_netcdf("nc_inq_varid"), nc_inq_varid)
    call c_f_procpointer(in_netcdf("nc_close"), nc_close)
    allocate (text, source=for_c(path))
    if (nc_open(c_loc(text), 0, file) /= 0) call refuse("cannot be opened as NetCDF")
    text = for_c("SOILTYP")
    if (nc_inq_varid(file, c_loc(text), variable) /= 0) call refuse("has no SOILTYP")
    call ask("nc_inq_varndims", variable, c_loc(axes))
    if (axes /= 1) call refuse("has no single SOILTYP for each cell")
    call ask("nc_inq_vardimid", variable, c_loc(axis))
    call ask("nc_inq_dimlen", axis, c_loc(length))
    if (length /= size(types, kind=c_size_t)) call refuse("is of another grid")
    call ask("nc_get_var_int", variable, c_loc(types))
    if (nc_close(file) /= 0) call refuse("cannot be read")

  contains

    subroutine ask(name, id, answer)
      character(*), intent(in) :: name
      integer(c_int), intent(in) :: id
      type(c_ptr), intent(in) :: answer
      procedure(reader), pointer :: question

      call c_f_procpointer(in_netcdf(name), question)
      if (question(file, id, answer) /= 0) call refuse("cannot be read")
    end subroutine ask

    subroutine refuse(reason)
      character(*), intent(in) :: reason

      call fail(path // " " // reason // ". The plugin's option extpar must list the domains' " // &
        "files of external parameters, in the domains' order.")
    end subroutine refuse

  end subroutine read_types

  type(c_funptr) function in_netcdf(name) result(address)
    character(*), intent(in) :: name
    character(kind=c_char), target :: text(len(name) + 1)

    text = for_c(name)
    address = dlsym(c_null_ptr, c_loc(text))
    if (c_associated(address)) return
    call fail("the option extpar needs an ICON that is linked with a shared NetCDF library.")
  end function in_netcdf

  pure function for_c(text)
    character(*), intent(in) :: text
    character(kind=c_char) :: for_c(len(text) + 1)

    for_c = transfer(text // c_null_char, for_c)
  end function for_c

end module ampt_icon_extpar
