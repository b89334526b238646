!> Hydrostatic, anelastic dynamics: gravity waves in short steps, then advection in one long step.
module demo_dynamics
  use demo_config, only: dt, dx, nx, ny, nz
  use demo_constants, only: cp_d, degree, g, r_d, wp
  use demo_grid, only: dz, lapse_rate, latitude, mass, model_top, p0, t0, tropopause, z
  use demo_parallel, only: halo, ie, is, je, js
  use demo_state, only: exchange_halos, nnew, nnow, pp, qc, qctens, qv, qv_bd, qvtens, t, ttens, &
                        u, u_bd, u_geo, utens, v, v_bd, v_geo, vtens
  implicit none (type, external)
  private
  public :: initialize_dynamics, gravity_waves, advance

  real(wp), parameter :: fastest_wave = 210.0_wp  ! m/s
  real(wp), parameter :: coriolis = 2*7.292e-5_wp*sin(latitude)

  !> The share of its distance to the large-scale flow that a field keeps in one step.
  real(wp), allocatable :: kept(:, :, :)
  !> d(pp / p0)/dz for each kelvin of t - t0, and the cooling of t - t0 for each metre of ascent.
  real(wp), allocatable, dimension(:, :, :) :: buoyancy, stability
  !> The upward mass flux through the top of each layer (kg/m2/s), and Courant numbers.
  real(wp), allocatable, dimension(:, :, :) :: rising, courant_x, courant_y, courant_z
  real(wp), allocatable :: work(:, :, :)

contains

  subroutine initialize_dynamics()
    real(wp), parameter :: sponge_base = 12e3_wp, sponge_time = 600.0_wp
    integer :: i, j, rim

    allocate (buoyancy, stability, courant_x, courant_y, courant_z, work, mold=z)
    allocate (kept(is:ie, js:je, nz))
    allocate (rising(is - halo:ie + halo, js - halo:je + halo, nz + 1), source=0.0_wp)
    buoyancy(:, :, :) = g/(r_d*t0**2)
    ! Under an open top, thin air would carry waves at 600 m/s. Fading out in the sponge slows them.
    stability(:, :, :) = (g/cp_d - merge(lapse_rate, 0.0_wp, z < tropopause)) &
                         *exp(-max(0.0_wp, z - tropopause)/1.6e3_wp)
    do j = js, je
      do i = is, ie
        rim = min(i - 1, nx - i, j - 1, ny - j)
        kept(i, j, :) = 1 - max(merge(0.25_wp**rim, 0.0_wp, rim < 5), dt/sponge_time &
          *sin(90*degree*max(0.0_wp, z(i, j, :) - sponge_base)/(model_top - sponge_base))**2)
      end do
    end do
  end subroutine initialize_dynamics

  !> Forward-backward steps on time level nnow. Each uses up one line of the halos.
  subroutine gravity_waves()
    integer :: substeps, n, lines, i0, i1, j0, j1

    substeps = ceiling(sqrt(2.0_wp)*fastest_wave*dt/dx)
    do n = 1, substeps
      lines = halo - mod(n - 1, halo)
      i0 = max(is - lines, 1)
      j0 = max(js - lines, 1)
      i1 = min(ie + lines, nx) - 1
      j1 = min(je + lines, ny) - 1
      call accelerate(dt/substeps, i0, i1, j0, j1)
      call lift(dt/substeps, i0 + 1, i1, j0 + 1, j1)
      call balance_pressure(nnow, i0 + 1, i1, j0 + 1, j1)
      if (lines == 1 .or. n == substeps) call exchange_halos()
    end do
  end subroutine gravity_waves

  !> The pressure gradient at constant height: that along the level, less the share of its slope.
  subroutine accelerate(span, i0, i1, j0, j1)
    real(wp), intent(in) :: span
    integer, intent(in) :: i0, i1, j0, j1
    real(wp), dimension(i0:i1 + 1, j0:j1 + 1) :: excess, excess_dz
    real(wp) :: factor
    integer :: i, j, k

    factor = span*r_d/(2*dx)
    do k = 1, nz
      excess = pp(i0:i1 + 1, j0:j1 + 1, k, nnow)/p0(i0:i1 + 1, j0:j1 + 1, k)
      excess_dz = buoyancy(i0:i1 + 1, j0:j1 + 1, k) &
                  *(t(i0:i1 + 1, j0:j1 + 1, k, nnow) - t0(i0:i1 + 1, j0:j1 + 1, k))
      do j = j0, j1
        do i = i0, i1
          u(i, j, k, nnow) = u(i, j, k, nnow) - factor*(t0(i, j, k) + t0(i + 1, j, k)) &
            *(excess(i + 1, j) - excess(i, j) &
              - (z(i + 1, j, k) - z(i, j, k))*(excess_dz(i, j) + excess_dz(i + 1, j))/2)
        end do
        do i = i0, i1
          v(i, j, k, nnow) = v(i, j, k, nnow) - factor*(t0(i, j, k) + t0(i, j + 1, k)) &
            *(excess(i, j + 1) - excess(i, j) &
              - (z(i, j + 1, k) - z(i, j, k))*(excess_dz(i, j) + excess_dz(i, j + 1))/2)
        end do
      end do
    end do
  end subroutine accelerate

  !> The vertical motion that continuity demands, and the adiabatic cooling that it brings.
  subroutine lift(span, i0, i1, j0, j1)
    real(wp), intent(in) :: span
    integer, intent(in) :: i0, i1, j0, j1
    real(wp), dimension(i0 - 1:i1, j0 - 1:j1) :: flux_x, flux_y
    real(wp) :: ascent
    integer :: i, j, k

    do k = nz, 1, -1
      call mass_fluxes(k, i0, i1, j0, j1, flux_x, flux_y)
      do j = j0, j1
        do i = i0, i1
          ascent = (rising(i, j, k) + rising(i, j, k + 1))*dz(i, j, k) &
                   + flux_x(i, j)*(z(i + 1, j, k) - z(i, j, k)) &
                   + flux_x(i - 1, j)*(z(i, j, k) - z(i - 1, j, k)) &
                   + flux_y(i, j)*(z(i, j + 1, k) - z(i, j, k)) &
                   + flux_y(i, j - 1)*(z(i, j, k) - z(i, j - 1, k))
          t(i, j, k, nnow) = t(i, j, k, nnow) - span*stability(i, j, k)*ascent/(2*mass(i, j, k))
        end do
      end do
    end do
  end subroutine lift

  !> The mass that crosses the sides of layer k, and from it and the layer below, rising(:, :, k).
  subroutine mass_fluxes(k, i0, i1, j0, j1, flux_x, flux_y)
    integer, intent(in) :: k, i0, i1, j0, j1
    real(wp), dimension(i0 - 1:i1, j0 - 1:j1), intent(out) :: flux_x, flux_y

    flux_x = (mass(i0 - 1:i1, j0 - 1:j1, k) + mass(i0:i1 + 1, j0 - 1:j1, k)) &
             *u(i0 - 1:i1, j0 - 1:j1, k, nnow)*(0.5_wp/dx)
    flux_y = (mass(i0 - 1:i1, j0 - 1:j1, k) + mass(i0 - 1:i1, j0:j1 + 1, k)) &
             *v(i0 - 1:i1, j0 - 1:j1, k, nnow)*(0.5_wp/dx)
    rising(i0:i1, j0:j1, k) = rising(i0:i1, j0:j1, k + 1) &
                              - (flux_x(i0:, j0:) - flux_x(:i1 - 1, j0:)) &
                              - (flux_y(i0:, j0:) - flux_y(i0:, :j1 - 1))
  end subroutine mass_fluxes

  !> The hydrostatic pp at time level n, integrated down from zero at the top.
  subroutine balance_pressure(n, i0, i1, j0, j1)
    integer, intent(in) :: n, i0, i1, j0, j1
    real(wp) :: excess(i0:i1, j0:j1), across
    integer :: i, j, k

    excess = 0
    do k = 1, nz
      do j = j0, j1
        do i = i0, i1
          across = buoyancy(i, j, k)*(t(i, j, k, n) - t0(i, j, k))*dz(i, j, k)
          pp(i, j, k, n) = p0(i, j, k)*(excess(i, j) - across/2)
          excess(i, j) = excess(i, j) - across
        end do
      end do
    end do
  end subroutine balance_pressure

  !> Time level nnew from nnow: advection, physical tendencies, Coriolis force and relaxation.
  subroutine advance()
    real(wp), dimension(is - 1:ie + 1, js - 1:je + 1) :: flux_x, flux_y
    integer :: i, j, k

    do k = nz, 1, -1
      call mass_fluxes(k, is, ie + 1, js, je + 1, flux_x, flux_y)
      do j = js, je + 1
        do i = is, ie + 1
          courant_x(i, j, k) = (u(i - 1, j, k, nnow) + u(i, j, k, nnow))*(dt/(2*dx))
          courant_y(i, j, k) = (v(i, j - 1, k, nnow) + v(i, j, k, nnow))*(dt/(2*dx))
          ! Ascent that is too fast for a stable step is slowed.
          courant_z(i, j, k) = max(-0.3_wp, min(0.3_wp, &
                               (rising(i, j, k) + rising(i, j, k + 1))*dt/(2*mass(i, j, k))))
        end do
      end do
    end do

    ! The advection of t0 is part of the gravity waves.
    work(:, :, :) = t(:, :, :, nnow) - t0
    call advect(work, ttens, 0, 0, t(:, :, :, nnew))
    work(:, :, :) = utens + coriolis*(v(:, :, :, nnow) - v_geo)
    call advect(u(:, :, :, nnow), work, 1, 0, u(:, :, :, nnew))
    work(:, :, :) = vtens - coriolis*(u(:, :, :, nnow) - u_geo)
    call advect(v(:, :, :, nnow), work, 0, 1, v(:, :, :, nnew))
    call advect(qv(:, :, :, nnow), qvtens, 0, 0, qv(:, :, :, nnew))
    call advect(qc(:, :, :, nnow), qctens, 0, 0, qc(:, :, :, nnew))

    t(is:ie, js:je, :, nnew) = t0(is:ie, js:je, :) + kept*t(is:ie, js:je, :, nnew)
    u(is:ie, js:je, :, nnew) = relaxed(u(is:ie, js:je, :, nnew), u_bd(is:ie, js:je, :), kept)
    v(is:ie, js:je, :, nnew) = relaxed(v(is:ie, js:je, :, nnew), v_bd(is:ie, js:je, :), kept)
    qv(is:ie, js:je, :, nnew) = &
      max(0.0_wp, relaxed(qv(is:ie, js:je, :, nnew), qv_bd(is:ie, js:je, :), kept))
    qc(is:ie, js:je, :, nnew) = max(0.0_wp, kept*qc(is:ie, js:je, :, nnew))
    call balance_pressure(nnew, is, ie, js, je)
  end subroutine advance

  elemental real(wp) function relaxed(f, large_scale, share_kept)
    real(wp), intent(in) :: f, large_scale, share_kept

    relaxed = large_scale + share_kept*(f - large_scale)
  end function relaxed

  !> One step of a field that lies (di, dj) half points from the mass points. Upwind, of fifth order
  !> along the levels with the Lax-Wendroff terms that a forward step needs, and of first across.
  subroutine advect(f, tendency, di, dj, new)
    real(wp), contiguous, dimension(is - halo:, js - halo:, :), intent(in) :: f, tendency
    integer, intent(in) :: di, dj
    real(wp), contiguous, intent(inout) :: new(is - halo:, js - halo:, :)
    real(wp) :: cx, cy, cz, smoothing
    integer :: i, j, k

    smoothing = 25*dt/dx  ! calm air is smoothed like a wind of 25 m/s
    do k = 1, nz
      do j = js, je
        do i = is, ie
          cx = (courant_x(i, j, k) + courant_x(i + di, j + dj, k))/2
          cy = (courant_y(i, j, k) + courant_y(i + di, j + dj, k))/2
          cz = (courant_z(i, j, k) + courant_z(i + di, j + dj, k))/2
          new(i, j, k) = f(i, j, k) + dt*tendency(i, j, k) &
            + along(cx, f(i - 3, j, k), f(i - 2, j, k), f(i - 1, j, k), f(i, j, k), &
                    f(i + 1, j, k), f(i + 2, j, k), f(i + 3, j, k)) &
            + along(cy, f(i, j - 3, k), f(i, j - 2, k), f(i, j - 1, k), f(i, j, k), &
                    f(i, j + 1, k), f(i, j + 2, k), f(i, j + 3, k)) &
            + cx*cy/4*(f(i + 1, j + 1, k) - f(i + 1, j - 1, k) &
                       - f(i - 1, j + 1, k) + f(i - 1, j - 1, k)) &
            + (abs(cz) + cz)/2*(f(i, j, min(k + 1, nz)) - f(i, j, k)) &
            + (abs(cz) - cz)/2*(f(i, j, max(k - 1, 1)) - f(i, j, k))
        end do
      end do
    end do

  contains

    pure real(wp) function along(c, m3, m2, m1, centre, p1, p2, p3)
      real(wp), intent(in) :: c, m3, m2, m1, centre, p1, p2, p3

      along = (max(abs(c), smoothing)*(p3 + m3 - 6*(p2 + m2) + 15*(p1 + m1) - 20*centre) &
               - c*(45*(p1 - m1) - 9*(p2 - m2) + (p3 - m3)))*(1/60.0_wp) &
              + c*c/2*(p1 + m1 - 2*centre)
    end function along

  end subroutine advect

end module demo_dynamics
