!> The model's fields, laid out as in COSMO: (i, j, k, time level), with halos and k downward.
!> u and v lie half a point east and north of the other fields.
module demo_state
  use, intrinsic :: iso_fortran_env, only: int64
  use mpi_f08, only: MPI_Allreduce, MPI_BXOR, MPI_IN_PLACE, MPI_INTEGER8, MPI_PROC_NULL, &
                     MPI_REAL8, MPI_Sendrecv_replace, MPI_STATUS_IGNORE
  use demo_config, only: nz, relative_humidity, wind_direction, wind_speed
  use demo_constants, only: degree, saturation_humidity, wp
  use demo_grid, only: dz_soil, field_capacity, hsurf, lapse_rate, nz_soil, p0, t0, t_sea_level, &
                       tropopause, wilting_point, z, z0
  use demo_parallel, only: comm_cart, east, halo, ie, is, je, js, north, south, west
  implicit none (type, external)
  private
  public :: initialize_state, swap_time_levels, exchange_halos, state_is_sane, state_checksum

  integer, parameter, public :: radiation = 1, turbulence = 2, condensation = 3
  character(len=4), parameter, public :: process_names(3) = ["rad ", "turb", "cond"]
  integer, protected, public :: nnow = 1, nnew = 2

  ! Whatever is handed to ampt_field needs the target attribute.
  !> Temperature, wind, the deviation of pressure from p0, water vapour and cloud water.
  real(wp), allocatable, dimension(:, :, :, :), target, public :: t, u, v, pp, qv, qc
  !> Soil temperature, where layer 0 is the surface (or the sea), and soil water (m).
  real(wp), allocatable, dimension(:, :, :, :), target, public :: t_so, w_so
  !> Net physical tendencies, per second.
  real(wp), allocatable, dimension(:, :, :), target, public :: ttens, utens, vtens, qvtens, qctens
  real(wp), allocatable, dimension(:, :, :), target, public :: t_so_tens, w_so_tens
  !> The same for each process, (i, j, k, process).
  real(wp), allocatable, dimension(:, :, :, :), target, public :: t_by, u_by, v_by, qv_by
  !> Rain since the start of the forecast (kg/m2).
  real(wp), allocatable, public :: precipitation(:, :)
  !> The steady large-scale flow: the geostrophic wind, and the initial and boundary values.
  real(wp), allocatable, dimension(:, :, :), protected, public :: u_geo, v_geo, u_bd, v_bd, qv_bd

contains

  subroutine initialize_state()
    real(wp), parameter :: boundary_layer = 500.0_wp
    integer :: k, n

    allocate (t(is - halo:ie + halo, js - halo:je + halo, nz, 2), source=0.0_wp)
    allocate (u, v, pp, qv, qc, source=t)
    allocate (t_so(is - halo:ie + halo, js - halo:je + halo, 0:nz_soil, 2))
    allocate (w_so(is - halo:ie + halo, js - halo:je + halo, nz_soil, 2))
    allocate (ttens(is - halo:ie + halo, js - halo:je + halo, nz), source=0.0_wp)
    allocate (utens, vtens, qvtens, qctens, u_geo, v_geo, u_bd, v_bd, qv_bd, source=ttens)
    allocate (t_by(is:ie, js:je, nz, size(process_names)), source=0.0_wp)
    allocate (u_by, v_by, qv_by, source=t_by)
    allocate (t_so_tens(is:ie, js:je, 0:nz_soil), w_so_tens(is:ie, js:je, nz_soil), source=0.0_wp)
    allocate (precipitation(is:ie, js:je), source=0.0_wp)

    u_geo(:, :, :) = -wind_speed*sin(wind_direction*degree)*(1 + min(z, tropopause)/tropopause)
    v_geo(:, :, :) = -wind_speed*cos(wind_direction*degree)*(1 + min(z, tropopause)/tropopause)
    ! Without a boundary layer, friction on the first step would give AMPT far too large a scaling.
    do k = 1, nz
      associate (slowed => min(1.0_wp, log((z(:, :, k) - hsurf)/z0)/log(boundary_layer/z0)))
        u_bd(:, :, k) = slowed*u_geo(:, :, k)
        v_bd(:, :, k) = slowed*v_geo(:, :, k)
      end associate
    end do
    qv_bd(:, :, :) = relative_humidity*saturation_humidity(t0, p0)/(1 + (z/7e3_wp)**6)
    do n = 1, 2
      t(:, :, :, n) = t0
      u(:, :, :, n) = u_bd
      v(:, :, :, n) = v_bd
      qv(:, :, :, n) = qv_bd
      t_so(:, :, :, n) = spread(t_sea_level - lapse_rate*hsurf, 3, nz_soil + 1)
      do k = 1, nz_soil
        w_so(:, :, k, n) = dz_soil(k)*(wilting_point + field_capacity)/2
      end do
    end do
  end subroutine initialize_state

  subroutine swap_time_levels()
    nnow = 3 - nnow
    nnew = 3 - nnew
  end subroutine swap_time_levels

  !> Fills the halos of time level nnow, corners included. Those outside the domain never change.
  subroutine exchange_halos()
    call shift(ie - halo + 1, js, is - halo, js, halo, je - js + 1, east, west)
    call shift(is, js, ie + 1, js, halo, je - js + 1, west, east)
    call shift(is - halo, je - halo + 1, is - halo, js - halo, size(t, 1), halo, north, south)
    call shift(is - halo, js, is - halo, je + 1, size(t, 1), halo, south, north)
  end subroutine exchange_halos

  !> Sends the ni x nj points from (i_out, j_out) to one rank, and takes another's at (i_in, j_in).
  subroutine shift(i_out, j_out, i_in, j_in, ni, nj, to, from)
    integer, intent(in) :: i_out, j_out, i_in, j_in, ni, nj, to, from
    real(wp), allocatable :: strip(:, :, :, :)

    if (to == MPI_PROC_NULL .and. from == MPI_PROC_NULL) return
    allocate (strip(ni, nj, nz, 6))
    associate (i0 => i_out, i1 => i_out + ni - 1, j0 => j_out, j1 => j_out + nj - 1)
      strip(:, :, :, 1) = t(i0:i1, j0:j1, :, nnow)
      strip(:, :, :, 2) = u(i0:i1, j0:j1, :, nnow)
      strip(:, :, :, 3) = v(i0:i1, j0:j1, :, nnow)
      strip(:, :, :, 4) = pp(i0:i1, j0:j1, :, nnow)
      strip(:, :, :, 5) = qv(i0:i1, j0:j1, :, nnow)
      strip(:, :, :, 6) = qc(i0:i1, j0:j1, :, nnow)
    end associate
    call MPI_Sendrecv_replace(strip, size(strip), MPI_REAL8, to, 0, from, 0, comm_cart, &
                              MPI_STATUS_IGNORE)
    if (from == MPI_PROC_NULL) return
    associate (i0 => i_in, i1 => i_in + ni - 1, j0 => j_in, j1 => j_in + nj - 1)
      t(i0:i1, j0:j1, :, nnow) = strip(:, :, :, 1)
      u(i0:i1, j0:j1, :, nnow) = strip(:, :, :, 2)
      v(i0:i1, j0:j1, :, nnow) = strip(:, :, :, 3)
      pp(i0:i1, j0:j1, :, nnow) = strip(:, :, :, 4)
      qv(i0:i1, j0:j1, :, nnow) = strip(:, :, :, 5)
      qc(i0:i1, j0:j1, :, nnow) = strip(:, :, :, 6)
    end associate
  end subroutine shift

  !> False if temperature or wind is absurd, or not a number, on this rank.
  logical function state_is_sane() result(sane)
    sane = all(abs(t(:, :, :, nnow) - t0) < 100) &
           .and. all(abs(u(:, :, :, nnow)) + abs(v(:, :, :, nnow)) < 200)
  end function state_is_sane

  !> A digest of all bits of the state, which does not depend on the decomposition.
  character(len=16) function state_checksum()
    integer(int64) :: checksum, column(6*nz + 2*nz_soil + 2)
    integer :: i, j, k

    checksum = 0
    do j = js, je
      do i = is, ie
        column = transfer([t(i, j, :, nnow), u(i, j, :, nnow), v(i, j, :, nnow), &
                           pp(i, j, :, nnow), qv(i, j, :, nnow), qc(i, j, :, nnow), &
                           t_so(i, j, :, nnow), w_so(i, j, :, nnow), precipitation(i, j)], column)
        do k = 1, size(column)
          checksum = ieor(checksum, ishftc(column(k), mod(i + 7*j + 19*k, 64)))
        end do
      end do
    end do
    call MPI_Allreduce(MPI_IN_PLACE, checksum, 1, MPI_INTEGER8, MPI_BXOR, comm_cart)
    write (state_checksum, "(z16.16)") checksum
  end function state_checksum

end module demo_state
