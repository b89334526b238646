!> The precision of a model whose arrays are plain `real`, whichever size it is built with.
module ampt_coupling_precision
  implicit none
  private

  integer, parameter, public :: wp = kind(1.0)
end module ampt_coupling_precision
