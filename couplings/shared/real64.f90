!> The precision of a model whose coupling works in real64.
module ampt_coupling_precision
  use, intrinsic :: iso_fortran_env, only: real64
  implicit none
  private

  integer, parameter, public :: wp = real64
end module ampt_coupling_precision
