! greentab.h for Fortran 2008; the header documents each function. Compile this file with your program.
! Text that is passed in ends with c_null_char, and greentab_text converts text that comes back.
module greentab
  use, intrinsic :: iso_c_binding
  implicit none

  enum, bind(c)
    enumerator :: greentab_ok = 0, greentab_bad_argument = 1, greentab_cannot_read = 2, greentab_corrupt = 3
    enumerator :: greentab_newer_format = 4, greentab_out_of_memory = 5, greentab_out_of_range = 6
  end enum

  enum, bind(c)
    enumerator :: greentab_above = 1, greentab_below = 2, greentab_src_above = 4, greentab_src_below = 8
    enumerator :: greentab_regular = 16, greentab_scattered = 32
  end enum

  type, bind(c) :: greentab_term
    integer(c_int) :: function, order, is_direct  ! function counts from 0
    real(c_double) :: mirror, length
    complex(c_double_complex) :: coefficient, stretch, stretch_src
  end type

  interface
    integer(c_int) function greentab_open(path, table) bind(c)
      import
      character(kind=c_char), intent(in) :: path(*)
      type(c_ptr), intent(out) :: table
    end function

    subroutine greentab_close(table) bind(c)
      import
      type(c_ptr), value :: table
    end subroutine

    type(c_ptr) function greentab_message() bind(c)
      import
    end function

    integer(c_int) function greentab_evaluate(table, kernels, flags, count, dx, dy, z, z_src, values) bind(c)
      import
      type(c_ptr), value :: table
      character(kind=c_char), intent(in) :: kernels(*)
      integer(c_int), value :: flags
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: dx(*), dy(*), z(*), z_src(*)
      complex(c_double_complex), intent(out) :: values(*)
    end function

    integer(c_int) function greentab_radial(table, kernels, flags, count, rho, z, z_src, values) bind(c)
      import
      type(c_ptr), value :: table
      character(kind=c_char), intent(in) :: kernels(*)
      integer(c_int), value :: flags
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: rho(*), z(*), z_src(*)
      complex(c_double_complex), intent(out) :: values(*)
    end function

    integer(c_int) function greentab_singular_terms(table, kernels, flags, z, z_src, capacity, terms, count) bind(c)
      import
      type(c_ptr), value :: table
      character(kind=c_char), intent(in) :: kernels(*)
      integer(c_int), value :: flags
      real(c_double), value :: z, z_src
      integer(c_size_t), value :: capacity
      type(greentab_term), intent(out) :: terms(*)
      integer(c_size_t), intent(out) :: count
    end function

    integer(c_size_t) function greentab_width(table, kernels) bind(c)
      import
      type(c_ptr), value :: table
      character(kind=c_char), intent(in) :: kernels(*)
    end function

    integer(c_size_t) function greentab_radial_width(table, kernels) bind(c)
      import
      type(c_ptr), value :: table
      character(kind=c_char), intent(in) :: kernels(*)
    end function

    real(c_double) function greentab_frequency(table) bind(c)
      import
      type(c_ptr), value :: table
    end function

    real(c_double) function greentab_rho_max(table) bind(c)
      import
      type(c_ptr), value :: table
    end function

    real(c_double) function greentab_tol(table) bind(c)
      import
      type(c_ptr), value :: table
    end function

    type(c_ptr) function greentab_handle(table) bind(c)
      import
      type(c_ptr), value :: table
    end function

    type(c_ptr) function greentab_request(table) bind(c)
      import
      type(c_ptr), value :: table
    end function
  end interface

contains

  function greentab_text(c_text) result(text)
    type(c_ptr), intent(in) :: c_text
    character(len=:), allocatable :: text
    character(kind=c_char), pointer :: characters(:)
    integer :: i

    interface
      integer(c_size_t) function strlen(c_text) bind(c)
        import
        type(c_ptr), value :: c_text
      end function
    end interface

    call c_f_pointer(c_text, characters, [strlen(c_text)])
    allocate (character(len=size(characters)) :: text)
    do i = 1, size(characters)
      text(i:i) = characters(i)
    end do
  end function

end module
