/* The functions of the Windows C library that Wine 8 lacks. Windows passes a complex number as it does a struct,
   and its long double is a double. */
typedef struct { double real, imaginary; } double_complex;
typedef struct { float real, imaginary; } float_complex;

double creal(double_complex z) { return z.real; }
double cimag(double_complex z) { return z.imaginary; }
float crealf(float_complex z) { return z.real; }
float cimagf(float_complex z) { return z.imaginary; }
double creall(double_complex z) { return z.real; }
double cimagl(double_complex z) { return z.imaginary; }
