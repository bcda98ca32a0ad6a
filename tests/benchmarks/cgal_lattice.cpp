// Times CGAL's arrangement of the lines a x + b y = c, read as integers from standard input.
// Prints the best seconds of argv[1] runs, the MB before and at the peak, and the face counts.
#include <CGAL/Arr_linear_traits_2.h>
#include <CGAL/Arrangement_2.h>
#include <CGAL/Exact_predicates_exact_constructions_kernel.h>

#include <chrono>
#include <fstream>
#include <iostream>
#include <string>
#include <vector>

using Kernel = CGAL::Exact_predicates_exact_constructions_kernel;
using Traits = CGAL::Arr_linear_traits_2<Kernel>;

static double megabytes(const std::string& field) {
    std::ifstream status("/proc/self/status");
    std::string word;
    double kilobytes = 0;
    while (status >> word && word != field) {}
    status >> kilobytes;
    return kilobytes / 1024;
}

int main(int, char** argv) {
    std::vector<Traits::X_monotone_curve_2> lines;
    for (double a, b, c; std::cin >> a >> b >> c;) lines.emplace_back(Kernel::Line_2(a, b, -c));
    double before = megabytes("VmRSS:"), peak = 0, best = 1e300;
    std::size_t vertices = 0, edges = 0, cells = 0;
    for (int run = 0; run < std::stoi(argv[1]); ++run) {
        auto start = std::chrono::steady_clock::now();
        CGAL::Arrangement_2<Traits> arrangement;
        CGAL::insert(arrangement, lines.begin(), lines.end());
        std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
        best = std::min(best, taken.count());
        if (!run) peak = megabytes("VmHWM:");
        vertices = arrangement.number_of_vertices();
        edges = arrangement.number_of_edges();
        cells = arrangement.number_of_faces();
    }
    std::cout << "[" << best << "," << before << "," << peak << ",[" << vertices << "," << edges
              << "," << cells << "]]\n";
}
