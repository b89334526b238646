!> Steps as UFS does: each rank has one tile of one domain, the timestep phases see all of its
!> columns, and the physics runs on chunks in threads. The job is described in job.nml.
program like_ufs
  use, intrinsic :: iso_fortran_env, only: error_unit
  use mpi_f08, only: mpi_abort, mpi_barrier, mpi_comm_rank, mpi_comm_world, mpi_finalize, &
    mpi_init_thread, mpi_thread_funneled
  use ampt_ccpp, only: ampt_ccpp_save
  use caps, only: call_phase, in_run, in_suite, in_timestep, run_chunk
  use machine, only: kind_phys
  use model, only: add_increments, allocate_spp, chunks, comm, drag, dt, hand_to_physics, lon, &
    now, pbl, read_domain, read_settings, restarts, spin_up, start, tile, write_state
  implicit none

  ! Each rank's domain and tile, and the date of each step up to the end.
  character(len=8) :: domains(0:7) = ""
  integer :: tiles(0:7) = 0, dates(8, 0:200) = 0, first, last, chunk_size, jobs
  character(len=10) :: spp_var_list(6) = ""
  real(kind_phys) :: spp_prt, spp_stddev_cutoff
  logical :: finalizes_between, own_generator, namelist_in_memory
  integer :: nest_moves_at
  character(len=40) :: prefix
  namelist /job/ domains, tiles, dates, first, last, chunk_size, jobs, finalizes_between, start, &
    dt, restarts, drag, in_suite, in_timestep, in_run, spp_var_list, spp_prt, spp_stddev_cutoff, &
    own_generator, nest_moves_at, prefix, namelist_in_memory

  character(len=512) :: errmsg
  character(len=8) :: domain, number
  integer :: rank, level, unit, status, errflg, n

  call mpi_init_thread(mpi_thread_funneled, level)
  comm = mpi_comm_world
  call mpi_comm_rank(comm, rank)
  open (newunit=unit, file="job.nml", action="read", iostat=status)
  if (status /= 0) error stop "job.nml is missing"
  read (unit, nml=job)
  close (unit)
  domain = domains(rank)
  tile = tiles(rank)

  do n = 1, jobs
    call read_settings(trim(domain), namelist_in_memory)
    call read_domain(trim(domain), count(domains(:rank - 1) == domain), count(domains == domain), &
      chunk_size)
    call allocate_spp(pack(spp_var_list, spp_var_list /= ""), spp_prt, spp_stddev_cutoff)
    call forecast()
    if (n == jobs .or. finalizes_between) call collectively("finalize")
  end do
  write (number, "(i0)") rank
  call write_state(trim(number) // ".out")
  call mpi_finalize()

contains

  subroutine forecast()
    integer :: step

    now = dates(:, first)
    call collectively("init")
    do step = first, last - 1
      now = dates(:, step)
      spin_up = 1 - 0.5_kind_phys**(step + 1)
      if (step == nest_moves_at .and. domain /= domains(0)) lon = lon + 0.01_kind_phys
      call hand_to_physics()
      call collectively("timestep_init")
      if (own_generator) pbl = 0.125_kind_phys
      call run_physics()
      call call_phase("timestep_finalize", errmsg, errflg)
      if (errflg /= 0) call give_up(errmsg)
      call add_increments()
    end do
    call ampt_ccpp_save(prefix, errmsg, errflg)
    call end_together()
  end subroutine forecast

  subroutine run_physics()
    character(len=512) :: message, first_message
    integer :: chunk, flag

    first_message = ""
    !$omp parallel do schedule(dynamic, 1) private(message, flag)
    do chunk = 1, chunks
      call run_chunk(chunk, message, flag)
      if (flag == 0) cycle
      !$omp critical
      first_message = message
      !$omp end critical
    end do
    if (first_message /= "") call give_up(first_message)
  end subroutine run_physics

  subroutine collectively(phase)
    character(*), intent(in) :: phase

    call call_phase(phase, errmsg, errflg)
    call end_together()
  end subroutine collectively

  !> This hangs unless all ranks have the error.
  subroutine end_together()
    if (errflg == 0) return
    write (error_unit, "(a, i0, 2a)") "errflg on rank ", rank, ": ", trim(errmsg)
    flush (error_unit)
    call mpi_barrier(comm)
    call call_phase("finalize", errmsg, errflg)
    call mpi_finalize()
    stop 1
  end subroutine end_together

  subroutine give_up(message)
    character(*), intent(in) :: message

    write (error_unit, "(a, i0, 2a)") "errflg on rank ", rank, ": ", trim(message)
    flush (error_unit)
    call mpi_abort(comm, 1)
  end subroutine give_up

end program like_ufs
