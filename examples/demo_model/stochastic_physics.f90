!> Every call to ampt that this model makes. To couple your own model, copy this file and change
!> the names that it uses.
module demo_stochastic_physics
  use ampt, only: ampt_due, ampt_field, ampt_finalize, ampt_get, ampt_grid, ampt_init, &
                  ampt_needs, ampt_perturber, ampt_save, ampt_step
  use demo_config, only: dt, dx, member, nx, ny, settings, start_date
  use demo_constants, only: wp
  use demo_grid, only: dz_soil, field_capacity, land, levels, mass, p0, wilting_point
  use demo_parallel, only: comm_cart, ie, is, je, js
  use demo_parameters, only: factor_name, factors
  use demo_state, only: nnew, nnow, pp, process_names, qv, qv_by, qvtens, t, t_by, t_so, &
                        t_so_tens, ttens, u, u_by, utens, v, v_by, vtens, w_so, w_so_tens
  implicit none (type, external)
  private
  public :: start_perturbing, perturb_parameters, perturb, get_diagnostic, save_perturbations, &
            stop_perturbing

  type(ampt_perturber) :: perturber
  logical :: has_pattern(size(factor_name))
  logical :: renewed = .false.  !< whether the last step may have changed the factors

contains

  !> Once, after the domain is decomposed. Without stat, an error in any call ends the job.
  subroutine start_perturbing(restart)
    character(len=*), intent(in) :: restart  !< the file that ampt_save wrote; blank at a cold start
    integer :: n, status

    call ampt_init(perturber, trim(settings), &
                   ampt_grid(nx=nx, ny=ny, dx=dx, dy=dx, levels=levels, soil_thickness=dz_soil, &
                             x_first=is, x_last=ie, y_first=js, y_last=je), &
                   comm=comm_cart%mpi_val, member=member, start_date=trim(start_date), &
                   restart=restart)
    ! ampt offers a factor for each name that the setting `patterns` lists.
    do n = 1, size(factor_name)
      call ampt_get(perturber, ampt_field(factor_name(n), factors(:, :, :, n)), stat=status)
      has_pattern(n) = status == 0
    end do
  end subroutine start_perturbing

  !> Every step, before the physics. A 2-D pattern fills all levels alike.
  subroutine perturb_parameters()
    integer :: n

    if (.not. renewed) return
    do n = 1, size(factor_name)
      if (has_pattern(n)) call ampt_get(perturber, ampt_field(factor_name(n), factors(:, :, :, n)))
    end do
  end subroutine perturb_parameters

  !> Every step, when time level nnew is complete and before its halos are exchanged. Fields that
  !> the settings do not need are ignored, so one list serves every scheme.
  subroutine perturb(time)
    real(wp), intent(in) :: time  !< seconds since the start of the forecast, at time level nnow
    integer :: n

    ! The model itself has no use for these two, and ampt reads them on few steps.
    if (ampt_needs(perturber, time, "t_so_tend")) t_so_tens(:, :, 0) = t_so_tens(:, :, 1)
    if (ampt_needs(perturber, time, "w_so_tend")) then
      w_so_tens(:, :, :) = (w_so(is:ie, js:je, :, nnew) - w_so(is:ie, js:je, :, nnow))/dt
    end if
    renewed = ampt_due(perturber, time)
    ! layer_mass serves conserve = 'column', and the last four serve the setting `processes`.
    call ampt_step(perturber, time, dt, [ &
      ampt_field("t", t(is:ie, js:je, :, nnew)), ampt_field("t_tend", ttens(is:ie, js:je, :)), &
      ampt_field("u", u(is:ie, js:je, :, nnew)), ampt_field("u_tend", utens(is:ie, js:je, :)), &
      ampt_field("v", v(is:ie, js:je, :, nnew)), ampt_field("v_tend", vtens(is:ie, js:je, :)), &
      ampt_field("p", pp(is:ie, js:je, :, nnew)), ampt_field("p_ref", p0(is:ie, js:je, :)), &
      ampt_field("qv", qv(is:ie, js:je, :, nnew)), ampt_field("qv_tend", qvtens(is:ie, js:je, :)), &
      ampt_field("layer_mass", mass(is:ie, js:je, :)), &
      ampt_field("t_so", t_so(is:ie, js:je, :, nnew)), ampt_field("t_so_tend", t_so_tens), &
      ampt_field("w_so", w_so(is:ie, js:je, :, nnew)), ampt_field("w_so_tend", w_so_tens), &
      ampt_field("land", land(is:ie, js:je)), &
      ampt_field("wilting_point", wilting_point(is:ie, js:je)), &
      ampt_field("field_capacity", field_capacity(is:ie, js:je)), &
      (ampt_field("t_tend_"//process_names(n), t_by(:, :, :, n)), &
       ampt_field("u_tend_"//process_names(n), u_by(:, :, :, n)), &
       ampt_field("v_tend_"//process_names(n), v_by(:, :, :, n)), &
       ampt_field("qv_tend_"//process_names(n), qv_by(:, :, :, n)), n=1, size(process_names))])
  end subroutine perturb

  !> For output: t_pattern, t_scaling, t_perturbation and the like, as of the last step.
  subroutine get_diagnostic(name, values)
    character(len=*), intent(in) :: name
    real(wp), target, intent(out) :: values(:, :, :)

    call ampt_get(perturber, ampt_field(name, values))
  end subroutine get_diagnostic

  !> Whenever the model writes its own restart file.
  subroutine save_perturbations(path)
    character(len=*), intent(in) :: path

    call ampt_save(perturber, path)
  end subroutine save_perturbations

  !> Before MPI_Finalize.
  subroutine stop_perturbing()
    call ampt_finalize(perturber)
  end subroutine stop_perturbing

end module demo_stochastic_physics
