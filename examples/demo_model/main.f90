!> A small limited-area weather model, laid out like COSMO, that ampt perturbs.
!> See docs/reference/demo.md.
program ampt_demo_model
  use, intrinsic :: iso_fortran_env, only: output_unit
  use mpi_f08, only: MPI_Allreduce, MPI_Barrier, MPI_Finalize, MPI_IN_PLACE, MPI_MAX, MPI_REAL8, &
                     MPI_Wtime
  use demo_config, only: ampt_output, dt, hours, nx, ny, nz, output, output_hours, read_config, &
                         restart_in, restart_out, steps_in
  use demo_constants, only: wp
  use demo_dynamics, only: advance, gravity_waves, initialize_dynamics
  use demo_grid, only: make_grid
  use demo_netcdf_file, only: netcdf_file
  use demo_output, only: create_output, read_restart, write_restart, write_state
  use demo_parallel, only: comm_cart, decompose, ie, is, je, js, my_rank, require, start_mpi
  use demo_parameters, only: initialize_parameters
  use demo_physics, only: physics
  use demo_state, only: exchange_halos, initialize_state, state_checksum, state_is_sane, &
                        swap_time_levels
  use demo_stochastic_physics, only: get_diagnostic, perturb, perturb_parameters, &
                                     save_perturbations, start_perturbing, stop_perturbing
  implicit none (type, external)

  integer, parameter :: whole_run = 1, time_loop = 2, in_init = 3, in_step = 4, in_other = 5
  real(wp) :: seconds(5)
  type(netcdf_file) :: forecast
  integer :: steps_done, step

  call start_mpi()
  call read_config()
  call decompose(nx, ny)
  seconds = 0
  call start_clock(whole_run)
  call make_grid()
  call initialize_state()
  call initialize_dynamics()
  call initialize_parameters()
  steps_done = 0
  if (restart_in /= "") call read_restart(trim(restart_in)//".nc", steps_done)
  call require(steps_done < steps_in(hours), "the restart is at or past the end of the run:" &
               //" hours counts from the start of the forecast")

  call start_clock(in_init)
  if (restart_in == "") then
    call start_perturbing(restart="")
  else
    call start_perturbing(restart=trim(restart_in)//"_ampt.nc")
  end if
  call stop_clock(in_init)

  call create_output(forecast, trim(output))
  if (steps_done == 0) call write_state(forecast, 0.0_wp)

  call start_clock(time_loop)
  do step = steps_done + 1, steps_in(hours)
    call gravity_waves()
    call start_clock(in_other)
    call perturb_parameters()
    call stop_clock(in_other)
    call physics((step - 1)*dt)
    call advance()
    call start_clock(in_step)
    call perturb((step - 1)*dt)
    call stop_clock(in_step)
    call swap_time_levels()
    call exchange_halos()
    if (mod(step, steps_in(output_hours)) == 0 .or. step == steps_in(hours)) then
      call write_output(step*dt)
    end if
  end do
  call stop_clock(time_loop)

  call forecast%finish()
  if (restart_out /= "") call write_restart(trim(restart_out)//".nc", steps_in(hours))
  call start_clock(in_other)
  if (restart_out /= "") call save_perturbations(trim(restart_out)//"_ampt.nc")
  call stop_perturbing()
  call stop_clock(in_other)
  call stop_clock(whole_run)
  call print_summary()
  call MPI_Finalize()

contains

  subroutine write_output(time)
    real(wp), intent(in) :: time
    real(wp), allocatable :: values(:, :, :)
    character(len=40) :: progress
    integer :: n

    write (progress, "(a, f7.2, a, f7.2)") "forecast hour ", time/3600, " of ", hours
    call require(state_is_sane(), "the model blew up before "//trim(progress))
    allocate (values(is:ie, js:je, nz))
    do n = 1, size(ampt_output)
      if (ampt_output(n) == "") cycle
      call start_clock(in_other)
      call get_diagnostic(trim(ampt_output(n)), values)
      call stop_clock(in_other)
      call forecast%put(trim(ampt_output(n)), values)
    end do
    call write_state(forecast, time)
    if (my_rank == 0) write (output_unit, "(a)") trim(progress)
    flush (output_unit)
  end subroutine write_output

  !> The barrier keeps the wait for a slower rank's weather out of what is timed.
  subroutine start_clock(clock)
    integer, intent(in) :: clock

    call MPI_Barrier(comm_cart)
    seconds(clock) = seconds(clock) - MPI_Wtime()
  end subroutine start_clock

  subroutine stop_clock(clock)
    integer, intent(in) :: clock

    seconds(clock) = seconds(clock) + MPI_Wtime()
  end subroutine stop_clock

  subroutine print_summary()
    character(len=*), parameter :: line = "(a, t28, f10.3, ' s', :, f7.2, a)"
    character(len=16) :: checksum

    checksum = state_checksum()
    call MPI_Allreduce(MPI_IN_PLACE, seconds, size(seconds), MPI_REAL8, MPI_MAX, comm_cart)
    if (my_rank /= 0) return
    write (output_unit, "(2a)") "state checksum: ", checksum
    write (output_unit, line) "whole run:", seconds(whole_run)
    write (output_unit, line) "time loop:", seconds(time_loop)
    write (output_unit, line) "ampt_step:", seconds(in_step), &
      100*seconds(in_step)/seconds(time_loop), " % of the time loop"
    write (output_unit, line) "ampt_init:", seconds(in_init), &
      100*seconds(in_init)/seconds(whole_run), " % of the whole run"
    write (output_unit, line) "ampt_get, save, finalize:", seconds(in_other), &
      100*seconds(in_other)/seconds(whole_run), " % of the whole run"
  end subroutine print_summary

end program ampt_demo_model
