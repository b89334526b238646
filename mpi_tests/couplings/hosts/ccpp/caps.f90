!> Calls the schemes as generated caps do: by keyword, on sections, and with null pointers for what
!> is not allocated. The suite is three lists, so that a test can misplace a scheme.
module caps
  use ampt_ccpp, only: ampt_ccpp_finalize, ampt_ccpp_init, ampt_ccpp_run, &
    ampt_ccpp_timestep_finalize, ampt_ccpp_timestep_init
  use ampt_ccpp_before_microphysics, only: ampt_ccpp_before_microphysics_run
  use ampt_ccpp_spp, only: ampt_ccpp_spp_timestep_finalize, ampt_ccpp_spp_timestep_init
  use model, only: ak, area, bk, chunk_first, chunk_last, comm, cu_deep, dt, gwd, lat, lines, &
    lon, microphysics, mp, now, p, p_interface, path, pbl, physics, qv, qv_before, rad, restarts, &
    settings, sfc, spp_cutoff, spp_schemes, spp_stddev, start, t, t_before, tile, u, u_before, v, &
    v_before
  implicit none
  private

  public :: in_suite, in_timestep, in_run, call_phase, run_chunk

  ! The schemes of all groups, of those whose timestep phases are called, and of those that run.
  character(len=32) :: in_suite(8) = "", in_timestep(8) = "", in_run(8) = ""

contains

  subroutine call_phase(phase, errmsg, errflg)
    character(*), intent(in) :: phase
    character(len=512), intent(out) :: errmsg
    integer, intent(out) :: errflg
    character(len=32) :: schemes(8)
    integer :: n

    errmsg = ""
    errflg = 0
    schemes = merge(in_timestep, in_suite, index(phase, "timestep") == 1)
    do n = 1, size(schemes)
      select case (trim(schemes(n)) // "_" // phase)
      case ("ampt_ccpp_init")
        call ampt_ccpp_init(comm=comm, settings=settings, lines=lines, path=path, tile=tile, &
          start=start, now=now, restarts=restarts, lon=lon, lat=lat, area=area, ak=ak, bk=bk, &
          errmsg=errmsg, errflg=errflg)
      case ("ampt_ccpp_timestep_init")
        call ampt_ccpp_timestep_init(now=now, dt=dt, lon=lon, lat=lat, p_interface=p_interface, &
          errmsg=errmsg, errflg=errflg)
      case ("ampt_ccpp_spp_timestep_init")
        call ampt_ccpp_spp_timestep_init(spp_schemes=spp_schemes, spp_stddev=spp_stddev, &
          spp_cutoff=spp_cutoff, pbl=pbl, sfc=sfc, mp=mp, gwd=gwd, rad=rad, cu_deep=cu_deep, &
          errmsg=errmsg, errflg=errflg)
      case ("ampt_ccpp_timestep_finalize")
        call ampt_ccpp_timestep_finalize(errmsg=errmsg, errflg=errflg)
      case ("ampt_ccpp_spp_timestep_finalize")
        call ampt_ccpp_spp_timestep_finalize(pbl=pbl, sfc=sfc, mp=mp, gwd=gwd, rad=rad, &
          cu_deep=cu_deep, errmsg=errmsg, errflg=errflg)
      case ("ampt_ccpp_finalize")
        call ampt_ccpp_finalize(errmsg=errmsg, errflg=errflg)
      case default
      end select
      if (errflg /= 0) return
    end do
  end subroutine call_phase

  recursive subroutine run_chunk(chunk, errmsg, errflg)
    integer, intent(in) :: chunk
    character(len=512), intent(out) :: errmsg
    integer, intent(out) :: errflg
    integer :: n, i, j

    errmsg = ""
    errflg = 0
    i = chunk_first(chunk)
    j = chunk_last(chunk)
    do n = 1, size(in_run)
      select case (in_run(n))
      case ("physics")
        call physics(i, j)
      case ("microphysics")
        call microphysics(i, j)
      case ("ampt_ccpp_before_microphysics")
        call ampt_ccpp_before_microphysics_run(first=i, t=t(i:j, :), qv=qv(i:j, :), &
          errmsg=errmsg, errflg=errflg)
      case ("ampt_ccpp")
        call ampt_ccpp_run(first=i, p=p(i:j, :), t_before=t_before(i:j, :), &
          u_before=u_before(i:j, :), v_before=v_before(i:j, :), qv_before=qv_before(i:j, :), &
          t=t(i:j, :), u=u(i:j, :), v=v(i:j, :), qv=qv(i:j, :), errmsg=errmsg, errflg=errflg)
      case default
      end select
      if (errflg /= 0) return
    end do
  end subroutine run_chunk

end module caps
