!> Column physics, one row of columns (i, k) at a time: radiation, turbulence, condensation, soil.
module demo_physics
  use demo_config, only: dt, nz, start_day
  use demo_constants, only: cp_d, degree, g, karman, lh_v, r_v, rho_w, saturation_humidity, &
                            stefan_boltzmann, wp
  use demo_grid, only: dz_soil, field_capacity, hsurf, land, latitude, longitude, mass, nz_soil, &
                       p0, wilting_point, z, z0
  use demo_parallel, only: ie, is, je, js
  use demo_parameters, only: factors, mixing_length, rain_formation, surface_exchange
  use demo_state, only: condensation, nnew, nnow, pp, precipitation, qc, qctens, qv, qv_by, &
                        qvtens, radiation, t, t_by, t_so, t_so_tens, ttens, turbulence, u, u_by, &
                        utens, v, v_by, vtens, w_so
  implicit none (type, external)
  private
  public :: physics, screen_temperature, anemometer_wind

  !> What the atmosphere hands to the soil at one point.
  type :: surface_fluxes
    real(wp) :: heat        !< net, downward (W/m2)
    real(wp) :: heat_slope  !< how much less of it a surface 1 K warmer gets (W/m2/K)
    real(wp) :: evaporation, rain  !< kg/m2/s
  end type surface_fluxes

  integer, parameter :: root_layers = 4

contains

  !> The atmosphere's tendencies from time level nnow, and the soil at nnew.
  subroutine physics(time)
    real(wp), intent(in) :: time
    type(surface_fluxes) :: surface(is:ie)
    integer :: j

    do j = js, je
      call radiate(j, sun_height(time), surface)
      call mix(j, surface)
      call condense(j, surface)
      call step_soil(j, surface)
      ttens(is:ie, j, :) = t_by(:, j, :, radiation) + t_by(:, j, :, turbulence) &
                           + t_by(:, j, :, condensation)
      utens(is:ie, j, :) = u_by(:, j, :, turbulence)
      vtens(is:ie, j, :) = v_by(:, j, :, turbulence)
      qvtens(is:ie, j, :) = qv_by(:, j, :, turbulence) + qv_by(:, j, :, condensation)
      precipitation(:, j) = precipitation(:, j) + dt*surface%rain
    end do
  end subroutine physics

  !> The cosine of the solar zenith angle at the centre of the domain; 0 at night.
  pure real(wp) function sun_height(time)
    real(wp), intent(in) :: time
    real(wp) :: day, declination

    day = start_day + time/86400
    declination = -23.44_wp*degree*cos(360*degree*(day + 10)/365.25_wp)
    sun_height = max(0.0_wp, sin(latitude)*sin(declination) &
                     - cos(latitude)*cos(declination)*cos(360*degree*day + longitude))
  end function sun_height

  !> Grey two-stream infrared, and sunlight that vapour absorbs and clouds reflect.
  subroutine radiate(j, sun, surface)
    integer, intent(in) :: j
    real(wp), intent(in) :: sun
    type(surface_fluxes), intent(out) :: surface(is:)
    real(wp), parameter :: solar_constant = 1361.0_wp, albedo = 0.2_wp
    ! Cross sections in m2/kg.
    real(wp), parameter :: ir_air = 5e-5_wp, ir_vapour = 0.11_wp, ir_cloud = 100.0_wp
    real(wp), parameter :: solar_air = 6e-6_wp, solar_vapour = 6e-3_wp, solar_cloud = 12.0_wp
    real(wp), dimension(is:ie, nz) :: emissivity, black_body, gain
    real(wp), dimension(is:ie) :: infrared, sunlight, depth, absorbed
    integer :: k

    infrared = 0
    sunlight = solar_constant*sun
    do k = 1, nz
      depth = mass(is:ie, j, k) &
              *(ir_air + ir_vapour*qv(is:ie, j, k, nnow) + ir_cloud*qc(is:ie, j, k, nnow))
      emissivity(:, k) = depth/(1 + depth)
      black_body(:, k) = stefan_boltzmann*t(is:ie, j, k, nnow)**4
      gain(:, k) = emissivity(:, k)*(infrared - black_body(:, k))
      infrared = infrared - gain(:, k)
      absorbed = sunlight*mass(is:ie, j, k)*(solar_air + solar_vapour*qv(is:ie, j, k, nnow))
      gain(:, k) = gain(:, k) + absorbed
      sunlight = (sunlight - absorbed)/(1 + solar_cloud*mass(is:ie, j, k)*qc(is:ie, j, k, nnow))
    end do
    surface%heat = (1 - albedo)*sunlight + infrared
    infrared = stefan_boltzmann*t_so(is:ie, j, 0, nnow)**4
    surface%heat = surface%heat - infrared
    surface%heat_slope = 4*infrared/t_so(is:ie, j, 0, nnow)
    do k = nz, 1, -1
      absorbed = emissivity(:, k)*(infrared - black_body(:, k))
      infrared = infrared - absorbed
      t_by(:, j, k, radiation) = (gain(:, k) + absorbed)/(cp_d*mass(is:ie, j, k))
    end do
  end subroutine radiate

  !> Bulk surface fluxes, and mixing that depends on shear and stability.
  subroutine mix(j, surface)
    integer, intent(in) :: j
    type(surface_fluxes), intent(inout) :: surface(is:)
    real(wp), parameter :: longest_eddy = 100.0_wp, calm = 1.0_wp, least_shear = 1e-3_wp
    real(wp), dimension(is:ie, nz) :: theta, conductance
    real(wp), dimension(is:ie) :: gap, shear2, eddy, longest, speed, transfer, wetness, heating
    real(wp), dimension(is:ie) :: ground, p_ground, q_ground, root_capacity
    integer :: k

    theta = t(is:ie, j, :, nnow) + g/cp_d*z(is:ie, j, :)
    do k = 1, nz - 1
      gap = z(is:ie, j, k) - z(is:ie, j, k + 1)
      shear2 = ((u(is:ie, j, k, nnow) - u(is:ie, j, k + 1, nnow))**2 &
                + (v(is:ie, j, k, nnow) - v(is:ie, j, k + 1, nnow))**2)/gap**2 + least_shear**2
      eddy = karman*(z(is:ie, j, k) - gap/2 - hsurf(is:ie, j))
      longest = longest_eddy*factors(:, j, k, mixing_length)
      eddy = eddy*longest/(eddy + longest)
      conductance(:, k) = (mass(is:ie, j, k) + mass(is:ie, j, k + 1))/(2*gap**2) &
        *eddy**2*sqrt(shear2) &
        *mixing_factor(g*(theta(:, k) - theta(:, k + 1))/(theta(:, k)*gap*shear2))
    end do

    gap = z(is:ie, j, nz) - hsurf(is:ie, j)
    ground = t_so(is:ie, j, 0, nnow) + g/cp_d*hsurf(is:ie, j)
    speed = sqrt(u(is:ie, j, nz, nnow)**2 + v(is:ie, j, nz, nnow)**2 + calm**2)
    transfer = mass(is:ie, j, nz)/(2*gap)*speed*(karman/log(gap/z0(is:ie, j)))**2 &
               *sqrt(mixing_factor(g*gap*(theta(:, nz) - ground)/(ground*speed**2))) &
               *factors(:, j, nz, surface_exchange)
    p_ground = p0(is:ie, j, nz) + pp(is:ie, j, nz, nnow) + g*mass(is:ie, j, nz)/2
    q_ground = saturation_humidity(t_so(is:ie, j, 0, nnow), p_ground)
    root_capacity = sum(dz_soil(:root_layers))*(field_capacity(is:ie, j) - wilting_point(is:ie, j))
    wetness = 1
    where (land(is:ie, j) .and. q_ground > qv(is:ie, j, nz, nnow))
      wetness = 0.5_wp*min(1.0_wp, sum(root_water(j), dim=2)/root_capacity)
    end where
    heating = transfer*(ground - theta(:, nz))
    surface%evaporation = wetness*transfer*(q_ground - qv(is:ie, j, nz, nnow))
    surface%heat = surface%heat - cp_d*heating - lh_v*surface%evaporation
    surface%heat_slope = surface%heat_slope &
                         + transfer*(cp_d + wetness*q_ground*(lh_v/ground)**2/r_v)

    associate (air => mass(is:ie, j, :), us => u(is:ie, j, :, nnow), vs => v(is:ie, j, :, nnow))
      t_by(:, j, :, turbulence) = diffusion(theta, air, conductance, nz, heating, transfer)
      u_by(:, j, :, turbulence) = diffusion(us, air, conductance, nz, -transfer*us(:, nz), transfer)
      v_by(:, j, :, turbulence) = diffusion(vs, air, conductance, nz, -transfer*vs(:, nz), transfer)
      qv_by(:, j, :, turbulence) = diffusion(qv(is:ie, j, :, nnow), air, conductance, nz, &
                                             surface%evaporation, wetness*transfer)
    end associate
  end subroutine mix

  !> Mixing relative to that of neutral air.
  elemental real(wp) function mixing_factor(richardson)
    real(wp), intent(in) :: richardson

    mixing_factor = sqrt(1 + 8*(abs(richardson) - richardson)) &
                    /(1 + 2.5_wp*(abs(richardson) + richardson))**2
  end function mixing_factor

  !> Condensation and evaporation of cloud, and rain that falls at once, evaporating on its way.
  subroutine condense(j, surface)
    integer, intent(in) :: j
    type(surface_fluxes), intent(inout) :: surface(is:)
    ! SPPT nearly doubles a tendency, so none may close its whole gap in one step.
    real(wp), parameter :: adjustment_steps = 3.0_wp
    real(wp), parameter :: rain_time = 1000.0_wp, cloud_held = 2e-4_wp
    real(wp), parameter :: rain_evaporation = 1e-3_wp  ! m2/kg in perfectly dry air
    real(wp), dimension(is:ie) :: q_sat, condensing, raining, evaporating, rain
    integer :: k

    rain = 0
    do k = 1, nz
      associate (temperature => t(is:ie, j, k, nnow), vapour => qv(is:ie, j, k, nnow), &
                 cloud => qc(is:ie, j, k, nnow), air => mass(is:ie, j, k))
        q_sat = saturation_humidity(temperature, p0(is:ie, j, k) + pp(is:ie, j, k, nnow))
        condensing = max(-cloud, (vapour - q_sat)/(1 + q_sat*lh_v**2/(cp_d*r_v*temperature**2))) &
                     /(adjustment_steps*dt)
        raining = max(0.0_wp, cloud + dt*condensing - cloud_held)/rain_time &
                  *factors(:, j, k, rain_formation)
        evaporating = rain*min(1/air, rain_evaporation*max(0.0_wp, 1 - vapour/q_sat))
        rain = max(0.0_wp, rain + air*(raining - evaporating))
      end associate
      qctens(is:ie, j, k) = condensing - raining
      qv_by(:, j, k, condensation) = evaporating - condensing
      t_by(:, j, k, condensation) = lh_v/cp_d*(condensing - evaporating)
    end do
    surface%rain = rain
  end subroutine condense

  !> Heat conduction, and water that plants draw, that diffuses, and that drains from full layers.
  subroutine step_soil(j, surface)
    integer, intent(in) :: j
    type(surface_fluxes), intent(in) :: surface(is:)
    real(wp), parameter :: heat_capacity = 2e6_wp, conductivity = 1.2_wp
    real(wp), parameter :: water_diffusivity = 2e-8_wp
    real(wp), dimension(is:ie, nz_soil) :: thickness, per_gap, water
    real(wp) :: available(is:ie, root_layers), inflow(is:ie)
    integer :: k

    thickness = spread(dz_soil, 1, ie - is + 1)
    per_gap = 2/(thickness + eoshift(thickness, 1, dim=2))
    t_so_tens(:, j, 1:) = diffusion(t_so(is:ie, j, 1:, nnow), heat_capacity*thickness, &
                                    conductivity*per_gap, 1, surface%heat, surface%heat_slope)

    inflow = 0
    water = w_so(is:ie, j, :, nnow)
    water = water + dt*thickness*diffusion(water/thickness, thickness, water_diffusivity*per_gap, &
                                           1, inflow, inflow)
    available = root_water(j)
    do k = 1, root_layers
      water(:, k) = water(:, k) - dt*max(0.0_wp, surface%evaporation)/rho_w &
                    *available(:, k)/max(sum(available, dim=2), tiny(dt))
    end do
    inflow = dt*(surface%rain + max(0.0_wp, -surface%evaporation))/rho_w
    do k = 1, nz_soil
      water(:, k) = max(0.0_wp, water(:, k) + inflow)
      inflow = max(0.0_wp, water(:, k) - dz_soil(k)*field_capacity(is:ie, j))
      water(:, k) = min(water(:, k), dz_soil(k)*field_capacity(is:ie, j))
      w_so(is:ie, j, k, nnew) = merge(water(:, k), w_so(is:ie, j, k, nnow), land(is:ie, j))
      t_so_tens(:, j, k) = merge(t_so_tens(:, j, k), 0.0_wp, land(is:ie, j))
    end do

    t_so(is:ie, j, 1:, nnew) = t_so(is:ie, j, 1:, nnow) + dt*t_so_tens(:, j, 1:)
    ! The surface has the temperature of the first layer, which is 1 cm thick.
    t_so(is:ie, j, 0, nnew) = t_so(is:ie, j, 1, nnew)
  end subroutine step_soil

  !> The water above the wilting point in each layer that roots reach (m).
  pure function root_water(j) result(water)
    integer, intent(in) :: j
    real(wp) :: water(is:ie, root_layers)
    integer :: k

    do k = 1, root_layers
      water(:, k) = max(0.0_wp, w_so(is:ie, j, k, nnow) - dz_soil(k)*wilting_point(is:ie, j))
    end do
  end function root_water

  !> The tendency of f by implicit diffusion, where conductance(:, k) links layers k and k + 1.
  !> A flux enters layer `edge`, and falls by `slope` for each unit that f gains there.
  pure function diffusion(f, capacity, conductance, edge, flux, slope) result(tendency)
    real(wp), intent(in) :: f(:, :), capacity(:, :), conductance(:, :), flux(:), slope(:)
    integer, intent(in) :: edge
    real(wp) :: tendency(size(f, 1), size(f, 2))
    ! Looking more than a step ahead keeps a conductance that depends on f from oscillating.
    real(wp), parameter :: implicitness = 2.0_wp
    real(wp) :: pivot(size(f, 1), size(f, 2)), ratio(size(f, 1), size(f, 2)), link, downward
    integer :: i, k, n

    n = size(f, 2)
    pivot = capacity
    pivot(:, edge) = pivot(:, edge) + implicitness*dt*slope
    tendency = 0
    tendency(:, edge) = flux
    do k = 1, n - 1
      do i = 1, size(f, 1)
        link = implicitness*dt*conductance(i, k)
        downward = conductance(i, k)*(f(i, k) - f(i, k + 1))
        pivot(i, k) = 1/(pivot(i, k) + link)
        ratio(i, k) = link*pivot(i, k)
        tendency(i, k) = (tendency(i, k) - downward)*pivot(i, k)
        pivot(i, k + 1) = pivot(i, k + 1) + link*(1 - ratio(i, k))
        tendency(i, k + 1) = tendency(i, k + 1) + downward + link*tendency(i, k)
      end do
    end do
    tendency(:, n) = tendency(:, n)/pivot(:, n)
    do k = n - 1, 1, -1
      tendency(:, k) = tendency(:, k) + ratio(:, k)*tendency(:, k + 1)
    end do
  end function diffusion

  !> At 2 m, from a logarithmic profile between the surface and the lowest level.
  function screen_temperature() result(t_2m)
    real(wp) :: t_2m(is:ie, js:je)

    associate (ground => t_so(is:ie, js:je, 0, nnow))
      t_2m = ground + (t(is:ie, js:je, nz, nnow) - ground)*profile(2.0_wp, z0(is:ie, js:je)/10)
    end associate
  end function screen_temperature

  !> The speed at 10 m, likewise.
  function anemometer_wind() result(wind_10m)
    real(wp) :: wind_10m(is:ie, js:je)

    wind_10m = hypot(u(is:ie, js:je, nz, nnow), v(is:ie, js:je, nz, nnow)) &
               *profile(10.0_wp, z0(is:ie, js:je))
  end function anemometer_wind

  function profile(height, roughness) result(share)
    real(wp), intent(in) :: height, roughness(:, :)
    real(wp) :: share(is:ie, js:je)

    share = log(height/roughness)/log((z(is:ie, js:je, nz) - hsurf(is:ie, js:je))/roughness)
  end function profile

end module demo_physics
