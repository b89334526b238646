! Holds its whole namelist in memory, as UFS does, and starts both kinds of grid and their nests
! from the file, from its lines and from one string.
program settings_text
  use, intrinsic :: iso_fortran_env, only: int64, real64
  use mpi_f08, only: mpi_comm_rank, mpi_comm_world, mpi_finalize, mpi_init
  use ampt, only: ampt_columns, ampt_field, ampt_finalize, ampt_get, ampt_grid, ampt_init, &
    ampt_perturber, ampt_step
  implicit none

  character(*), parameter :: date = "2014020100", path = "INPUT_AMPT"
  real, parameter :: levels(1) = 10
  character(256), allocatable :: lines(:)
  character(:), allocatable :: string
  character(500) :: message
  type(ampt_perturber) :: outer, inner
  type(ampt_grid) :: grid, nest
  type(ampt_columns) :: columns, nested_columns
  real :: x(8, 4), y(8, 4), area(8, 4)
  integer :: comm, rank, stat, findings, i

  call mpi_init()
  call mpi_comm_rank(mpi_comm_world, rank)
  comm = mpi_comm_world%mpi_val
  write (message, "(a, i0)") "findings.", rank
  open (newunit=findings, file=message, action="write")
  call read_namelist()
  grid = ampt_grid(8, 8, 10e3, 10e3, levels, y_first=4 * rank + 1, y_last=4 * rank + 4)
  nest = ampt_grid(8, 8, 5e3, 5e3, levels, y_first=4 * rank + 1, y_last=4 * rank + 4, &
    origin=[20e3, 10e3])
  x = spread([(10e3 * i, i=0, 7)], 2, 4)
  y = spread([(10e3 * (4 * rank + i), i=0, 3)], 1, 8)
  area = 1e8
  columns = ampt_columns(levels, area, x=x, y=y)
  nested_columns = ampt_columns(levels, area / 4, x=x / 2 + 20e3, y=y / 2 + 10e3)

  call ampt_init(outer, path, grid, comm, 1, date)
  call ampt_init(inner, path, nest, comm, 1, date, parent=outer)
  call report_bits("grid from file")
  call ampt_init(outer, "", grid, comm, 1, date, settings_text=lines)
  call ampt_init(inner, grid=nest, comm=comm, member=1, start_date=date, parent=outer, &
    settings_text=lines(:merge(size(lines), 0, rank == 0)))
  call report_bits("grid from lines")
  call ampt_init(outer, "  ", grid, comm, 1, date, settings_text=string)
  call ampt_init(inner, grid=nest, comm=comm, member=1, start_date=date, parent=outer, &
    settings_text=string)
  call report_bits("grid from string")

  call ampt_init(outer, path, columns, comm, 1, date)
  call ampt_init(inner, path, nested_columns, comm, 1, date, parent=outer)
  call report_bits("columns from file")
  call ampt_init(outer, "", columns, comm, 1, date, settings_text=lines)
  call ampt_init(inner, "", nested_columns, comm, 1, date, parent=outer, settings_text=lines)
  call report_bits("columns from lines")
  call ampt_init(outer, "", columns, comm, 1, date, settings_text=string)
  call ampt_init(inner, "", nested_columns, comm, 1, date, parent=outer, settings_text=string)
  call report_bits("columns from string")

  call ampt_init(outer, path, columns, comm, 1, date, "", stat, message, settings_text=lines)
  call report_error("both")
  call ampt_init(outer, grid=grid, comm=comm, member=1, start_date=date, stat=stat, errmsg=message)
  call report_error("neither")
  call ampt_init(outer, "", grid, comm, 1, date, "absent.nc", stat, message, settings_text=lines)
  call report_error("restart")
  lines(size(lines)) = "  time_scale = 1 h /"
  call ampt_init(outer, "", grid, comm, 1, date, "", stat, message, settings_text=lines)
  call report_error("unit")
  close (findings)
  call mpi_finalize()

contains

  subroutine read_namelist()
    character(len(lines)) :: line
    integer :: unit

    allocate (lines(0))
    string = ""
    open (newunit=unit, file=path, action="read")
    do
      read (unit, "(a)", iostat=stat) line
      if (stat /= 0) exit
      lines = [lines, line]
      string = string // trim(line) // new_line("a")
    end do
    close (unit)
  end subroutine read_namelist

  subroutine report_bits(label)
    character(*), intent(in) :: label

    write (findings, "(2a, *(1x, z16))") label, ":", bits(outer), bits(inner)
    call ampt_finalize(inner)
    call ampt_finalize(outer)
  end subroutine report_bits

  function bits(perturber)
    type(ampt_perturber), intent(in) :: perturber
    integer(int64) :: bits(32)
    real(real64), target :: factor(8, 4)

    call ampt_step(perturber, 0, 60, [ampt_field ::])
    call ampt_get(perturber, ampt_field("drag_factor", factor))
    bits = transfer(factor, bits)
  end function bits

  subroutine report_error(label)
    character(*), intent(in) :: label

    if (stat == 0) error stop "a mistake was accepted"
    write (findings, "(3a)") label, ": ", trim(message)
  end subroutine report_error

end program settings_text
