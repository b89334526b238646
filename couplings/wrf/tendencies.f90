!> Between WRF's tendencies, which are weighted by the dry mass c1h * mu + c2h and may be of moist
!> θ, and ampt's plain ones. ampt's arrays are (i, k, j), from the patch's first point along x and
!> from WRF's row `j0` along y. Threads may call all of it, on rows of their own.
module ampt_wrf_tendencies
  use ampt_coupling, only: saturation_vapour_pressure, wp
  implicit none
  private

  public :: wrf_arrays, air_fields, heat, u_wind, v_wind, vapour, observation_nudging
  public :: plain_heat, plain_wind, layer_masses, saturation, add_rate

  integer, parameter :: air_fields = 4, heat = 1, u_wind = 2, v_wind = 3, vapour = 4
  integer, parameter :: increment_kinds = 3
  integer, parameter :: grid_nudging = 1, analysis_update = 2, observation_nudging = 3
  real(wp), parameter :: rv_over_rd = 461.6_wp / 287.0_wp

  type :: volume
    real(wp), pointer :: at(:, :, :) => null()
  end type volume

  type :: dense_volume
    real(wp), pointer, contiguous :: at(:, :, :) => null()
  end type dense_volume

  type :: plane
    real(wp), pointer :: at(:, :) => null()
  end type plane

  !> WRF's own arrays, for the length of one call.
  type :: wrf_arrays
    integer :: i0  ! the patch's first point in them
    logical :: moist_theta
    real(wp), pointer :: c1h(:) => null(), c2h(:) => null(), dnw(:) => null()
    type(plane) :: mu(air_fields)
    type(dense_volume) :: tendf(air_fields)
    !> The parts of `tendf` that are no physics. They are of dry θ, and null where they are off.
    type(volume) :: increments(air_fields, increment_kinds)
    real(wp), pointer, dimension(:, :, :) :: h_diabatic => null(), qv_diabatic => null()
    real(wp), pointer, dimension(:, :, :) :: t => null(), p => null()
    real(wp), pointer, contiguous, dimension(:, :, :) :: theta => null(), qv => null()
  contains
    procedure :: point_at
  end type wrf_arrays

contains

  !> WRF gives the arrays of an option that is switched off a single element.
  subroutine point_at(wrf, field, mu, tendf, nudging, update)
    class(wrf_arrays), intent(inout) :: wrf
    integer, intent(in) :: field
    real(wp), intent(in), target :: mu(:, :), nudging(:, :, :)
    real(wp), intent(inout), contiguous, target :: tendf(:, :, :)
    real(wp), intent(in), target, optional :: update(:, :, :)

    wrf%mu(field)%at => mu
    wrf%tendf(field)%at => tendf
    if (size(nudging) > 1) wrf%increments(field, grid_nudging)%at => nudging
    if (.not. present(update)) return
    if (size(update) > 1) wrf%increments(field, analysis_update)%at => update
  end subroutine point_at

  recursive subroutine plain_heat(wrf, j0, with_latent_heat, theta_tend, qv_tend)
    type(wrf_arrays), intent(in) :: wrf
    integer, intent(in) :: j0
    logical, intent(in) :: with_latent_heat
    real(wp), intent(out), contiguous :: theta_tend(:, :, j0:), qv_tend(:, :, j0:)
    real(wp) :: latent, mass(size(qv_tend, 1))
    integer :: j, k

    latent = merge(1, 0, with_latent_heat)
    associate (i0 => wrf%i0, i1 => wrf%i0 + size(mass) - 1)
      do j = j0, ubound(qv_tend, 3)
        do k = 1, size(qv_tend, 2)
          mass = wrf%c1h(k) * wrf%mu(heat)%at(i0:i1, j) + wrf%c2h(k)
          theta_tend(:, k, j) = wrf%tendf(heat)%at(i0:i1, k, j) / mass + &
            latent * wrf%h_diabatic(i0:i1, k, j)
          qv_tend(:, k, j) = wrf%tendf(vapour)%at(i0:i1, k, j) / mass + &
            latent * wrf%qv_diabatic(i0:i1, k, j)
          if (wrf%moist_theta) theta_tend(:, k, j) = (theta_tend(:, k, j) - rv_over_rd * &
            wrf%theta(i0:i1, k, j) * qv_tend(:, k, j)) / (1 + rv_over_rd * wrf%qv(i0:i1, k, j))
          call take_out_increments(heat, theta_tend(:, k, j))
          call take_out_increments(vapour, qv_tend(:, k, j))
        end do
      end do
    end associate

  contains

    recursive subroutine take_out_increments(field, row)
      integer, intent(in) :: field
      real(wp), intent(inout), contiguous :: row(:)
      integer :: kind

      do kind = 1, increment_kinds
        if (.not. associated(wrf%increments(field, kind)%at)) cycle
        row = row - wrf%increments(field, kind)%at(wrf%i0:wrf%i0 + size(row) - 1, k, j) / mass
      end do
    end subroutine take_out_increments

  end subroutine plain_heat

  recursive subroutine plain_wind(wrf, j0, wind, tend)
    type(wrf_arrays), intent(in) :: wrf
    integer, intent(in) :: j0, wind
    real(wp), intent(out), contiguous :: tend(:, :, j0:)
    integer :: j, k, kind

    associate (i0 => wrf%i0, i1 => wrf%i0 + size(tend, 1) - 1)
      do j = j0, ubound(tend, 3)
        do k = 1, size(tend, 2)
          tend(:, k, j) = wrf%tendf(wind)%at(i0:i1, k, j)
          do kind = 1, increment_kinds
            if (.not. associated(wrf%increments(wind, kind)%at)) cycle
            tend(:, k, j) = tend(:, k, j) - wrf%increments(wind, kind)%at(i0:i1, k, j)
          end do
          tend(:, k, j) = tend(:, k, j) / (wrf%c1h(k) * wrf%mu(wind)%at(i0:i1, j) + wrf%c2h(k))
        end do
      end do
    end associate
  end subroutine plain_wind

  recursive subroutine layer_masses(wrf, j0, mass)
    type(wrf_arrays), intent(in) :: wrf
    integer, intent(in) :: j0
    real(wp), intent(out), contiguous :: mass(:, :, j0:)
    integer :: k

    associate (mu => wrf%mu(heat)%at(wrf%i0:wrf%i0 + size(mass, 1) - 1, j0:ubound(mass, 3)))
      do k = 1, size(mass, 2)
        mass(:, k, :) = -wrf%dnw(k) * (wrf%c1h(k) * mu + wrf%c2h(k))
      end do
    end associate
  end subroutine layer_masses

  !> As a mixing ratio.
  recursive subroutine saturation(wrf, j0, qv_sat)
    type(wrf_arrays), intent(in) :: wrf
    integer, intent(in) :: j0
    real(wp), intent(out), contiguous :: qv_sat(:, :, j0:)

    associate (i0 => wrf%i0, i1 => wrf%i0 + size(qv_sat, 1) - 1, nz => size(qv_sat, 2), &
        j1 => ubound(qv_sat, 3))
      qv_sat = saturation_vapour_pressure(wrf%t(i0:i1, :nz, j0:j1), wrf%p(i0:i1, :nz, j0:j1))
      qv_sat = qv_sat / (wrf%p(i0:i1, :nz, j0:j1) - qv_sat) / rv_over_rd
    end associate
  end subroutine saturation

  !> Moist θ is θ (1 + qv Rv / Rd), so it changes with both.
  recursive subroutine add_rate(wrf, j0, field, rate)
    type(wrf_arrays), intent(in) :: wrf
    integer, intent(in) :: j0, field
    real(wp), intent(in), contiguous :: rate(:, :, j0:)

    if (wrf%moist_theta .and. field == heat) then
      call add_dry_heating(wrf%c1h, wrf%c2h, wrf%mu(heat)%at, wrf%qv, wrf%tendf(heat)%at)
    else
      call add_weighted(wrf%c1h, wrf%c2h, wrf%mu(field)%at, wrf%tendf(field)%at)
    end if
    if (wrf%moist_theta .and. field == vapour) then
      call add_moistening(wrf%c1h, wrf%c2h, wrf%mu(heat)%at, wrf%theta, wrf%tendf(heat)%at)
    end if

  contains

    ! The arrays come as arguments, so that the compiler knows that they do not overlap.
    recursive subroutine add_weighted(c1h, c2h, mu, tendf)
      real(wp), intent(in) :: c1h(:), c2h(:), mu(:, :)
      real(wp), intent(inout), contiguous :: tendf(:, :, :)
      integer :: j, k

      associate (i0 => wrf%i0, i1 => wrf%i0 + size(rate, 1) - 1)
        do j = j0, ubound(rate, 3)
          do k = 1, size(rate, 2)
            tendf(i0:i1, k, j) = tendf(i0:i1, k, j) + &
              (c1h(k) * mu(i0:i1, j) + c2h(k)) * rate(:, k, j)
          end do
        end do
      end associate
    end subroutine add_weighted

    recursive subroutine add_dry_heating(c1h, c2h, mu, qv, tendf)
      real(wp), intent(in) :: c1h(:), c2h(:), mu(:, :)
      real(wp), intent(in), contiguous :: qv(:, :, :)
      real(wp), intent(inout), contiguous :: tendf(:, :, :)
      integer :: j, k

      associate (i0 => wrf%i0, i1 => wrf%i0 + size(rate, 1) - 1)
        do j = j0, ubound(rate, 3)
          do k = 1, size(rate, 2)
            tendf(i0:i1, k, j) = tendf(i0:i1, k, j) + (c1h(k) * mu(i0:i1, j) + c2h(k)) * &
              (1 + rv_over_rd * qv(i0:i1, k, j)) * rate(:, k, j)
          end do
        end do
      end associate
    end subroutine add_dry_heating

    recursive subroutine add_moistening(c1h, c2h, mu, theta, tendf)
      real(wp), intent(in) :: c1h(:), c2h(:), mu(:, :)
      real(wp), intent(in), contiguous :: theta(:, :, :)
      real(wp), intent(inout), contiguous :: tendf(:, :, :)
      integer :: j, k

      associate (i0 => wrf%i0, i1 => wrf%i0 + size(rate, 1) - 1)
        do j = j0, ubound(rate, 3)
          do k = 1, size(rate, 2)
            tendf(i0:i1, k, j) = tendf(i0:i1, k, j) + (c1h(k) * mu(i0:i1, j) + c2h(k)) * &
              rv_over_rd * theta(i0:i1, k, j) * rate(:, k, j)
          end do
        end do
      end associate
    end subroutine add_moistening

  end subroutine add_rate

end module ampt_wrf_tendencies
